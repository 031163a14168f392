#include "daemon/ports/packet_socket.h"

#include <fmt/core.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "daemon/system/file.h"

// The driver always joins a fanout group with PACKET_FANOUT_FLAG_DEFRAG, and a socket can never
// leave one. The kernel would then swallow IPv4 fragments and hand over whole datagrams, too long
// to forward. This definition takes the place of the C library's, and only clears that flag.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int setsockopt(int socket, int level, int name, const void* value,
                          socklen_t size) noexcept {
    std::uint32_t fanout = 0;
    if (level == SOL_PACKET && name == PACKET_FANOUT && size == sizeof fanout) {
        std::memcpy(&fanout, value, size);
        fanout &= ~(std::uint32_t{PACKET_FANOUT_FLAG_DEFRAG} << 16);
        value = &fanout;
    }
    return static_cast<int>(syscall(SYS_setsockopt, socket, level, name, value, size));
}

namespace fyke {
namespace {

bool is_bound_to(int descriptor, const Interface& interface) {
    sockaddr_ll address{};
    socklen_t size = sizeof address;
    return getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
           address.sll_family == AF_PACKET && address.sll_ifindex == interface.index;
}

bool attach(int descriptor, std::span<sock_filter> code) {
    const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
    return setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

// PACKET_IGNORE_OUTGOING has no effect on a socket in a fanout group.
bool refuse_outgoing(int descriptor) {
    constexpr auto packet_type = static_cast<std::uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE);
    sock_filter code[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, packet_type),
                          BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 1),
                          BPF_STMT(BPF_RET | BPF_K, 0), BPF_STMT(BPF_RET | BPF_K, UINT32_MAX)};
    return attach(descriptor, code);
}

// Unlike the interface flag that the driver would set, this is undone however fyke ends.
bool make_promiscuous(int descriptor, const Interface& interface) {
    packet_mreq request{};
    request.mr_ifindex = interface.index;
    request.mr_type = PACKET_MR_PROMISC;
    return setsockopt(descriptor, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request) == 0;
}

}  // namespace

Result<PacketSocket> PacketSocket::adopt(const Interface& interface, bool ignore_outgoing) {
    // The kernel gives out the lowest free descriptor, and the process is young.
    constexpr int highest_descriptor = 4096;
    for (int descriptor = 0; descriptor <= highest_descriptor; ++descriptor) {
        if (!is_bound_to(descriptor, interface)) continue;
        if (make_promiscuous(descriptor, interface) &&
            (!ignore_outgoing || refuse_outgoing(descriptor)))
            return PacketSocket(descriptor);
        return fail(fmt::format("cannot set up its packet socket: {}", system_error_text()));
    }
    return fail("DPDK opened no packet socket for it");
}

std::uint64_t PacketSocket::take_overruns() const {
    tpacket_stats stats{};
    socklen_t size = sizeof stats;
    getsockopt(descriptor_, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
    return stats.tp_drops;
}

void PacketSocket::flush() const { send(descriptor_, nullptr, 0, MSG_DONTWAIT); }

std::uint64_t PacketSocket::count_unsent(const PacketRing& ring) const {
    // The receive ring, then the transmit ring.
    void* const rings = mmap(nullptr, 2 * ring.bytes(), PROT_READ, MAP_SHARED, descriptor_, 0);
    if (rings == MAP_FAILED) return 0;
    std::uint64_t count = 0;
    for (std::size_t at = ring.bytes(); at < 2 * ring.bytes(); at += ring.frame_size) {
        const auto* frame = reinterpret_cast<tpacket2_hdr*>(static_cast<char*>(rings) + at);
        count += frame->tp_status == TP_STATUS_SEND_REQUEST;
    }
    munmap(rings, 2 * ring.bytes());
    return count;
}

void PacketSocket::clear_error() const {
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &error, &size);
}

void PacketSocket::shut() const {
    sock_filter refuse_all[] = {BPF_STMT(BPF_RET | BPF_K, 0)};
    attach(descriptor_, refuse_all);
}

}  // namespace fyke
