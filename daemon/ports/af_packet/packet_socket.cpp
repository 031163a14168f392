#include "daemon/ports/af_packet/packet_socket.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <array>

namespace fyke {
namespace {

constexpr std::uint16_t load_word = BPF_LD | BPF_W | BPF_ABS;
constexpr std::uint16_t if_equal = BPF_JMP | BPF_JEQ | BPF_K;

constexpr std::uint32_t ancillary(int field) {
    return static_cast<std::uint32_t>(SKF_AD_OFF + field);
}

bool set_option(const Descriptor& socket, int level, int option, const auto& value) {
    return setsockopt(socket.get(), level, option, &value, sizeof value) == 0;
}

bool load_program(const Descriptor& socket, int level, int option, std::span<sock_filter> code) {
    return set_option(socket, level, option,
                      sock_fprog{static_cast<unsigned short>(code.size()), code.data()});
}

// Past the system's limit, it takes CAP_NET_ADMIN.
bool set_buffer(const Descriptor& socket, int forced_option, int option, const PacketRing& ring) {
    const auto bytes = static_cast<int>(ring.frames * queued_bytes_per_slot);
    return set_option(socket, SOL_SOCKET, forced_option, bytes) ||
           set_option(socket, SOL_SOCKET, option, bytes);
}

bool bind_to(const Descriptor& socket, const Interface& interface, std::uint16_t protocol) {
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(protocol);
    address.sll_ifindex = interface.index;
    return bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
}

bool refuse_all(const Descriptor& socket) {
    sock_filter code[] = {BPF_STMT(BPF_RET | BPF_K, 0)};
    return load_program(socket, SOL_SOCKET, SO_ATTACH_FILTER, code);
}

// A listener wants the host's own frames too, except on loopback, where each also comes in.
bool admit_frames(const Descriptor& socket, bool is_inline) {
    const std::uint32_t all = UINT32_MAX;
    sock_filter code[] = {BPF_STMT(load_word, ancillary(SKF_AD_PKTTYPE)),
                          BPF_JUMP(if_equal, PACKET_OUTGOING, 1, 0),
                          BPF_STMT(BPF_RET | BPF_K, all),
                          BPF_STMT(load_word, ancillary(SKF_AD_HATYPE)),
                          BPF_JUMP(if_equal, ARPHRD_LOOPBACK, 1, 0),
                          BPF_STMT(BPF_RET | BPF_K, is_inline ? 0 : all),
                          BPF_STMT(BPF_RET | BPF_K, 0)};
    // This spares the kernel a clone of each, but has no effect in a fanout group.
    if (is_inline) set_option(socket, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
    return load_program(socket, SOL_SOCKET, SO_ATTACH_FILTER, code);
}

// A hash of the last words of the two addresses, which the kernel takes modulo the queues. It has
// removed one VLAN tag by now. What is then not IP goes to the first queue.
bool steer_by_addresses(const Descriptor& socket) {
    constexpr auto ip = static_cast<std::uint32_t>(SKF_NET_OFF);
    sock_filter code[] = {BPF_STMT(load_word, ancillary(SKF_AD_PROTOCOL)),
                          BPF_JUMP(if_equal, ETH_P_IP, 0, 4),
                          BPF_STMT(load_word, ip + 12),
                          BPF_STMT(BPF_MISC | BPF_TAX, 0),
                          BPF_STMT(load_word, ip + 16),
                          BPF_STMT(BPF_JMP | BPF_JA, 4),
                          BPF_JUMP(if_equal, ETH_P_IPV6, 0, 7),
                          BPF_STMT(load_word, ip + 20),
                          BPF_STMT(BPF_MISC | BPF_TAX, 0),
                          BPF_STMT(load_word, ip + 36),
                          BPF_STMT(BPF_ALU | BPF_ADD | BPF_X, 0),
                          BPF_STMT(BPF_ALU | BPF_MUL | BPF_K, 0x9E3779B1),
                          BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 16),
                          BPF_STMT(BPF_RET | BPF_A, 0),
                          BPF_STMT(BPF_RET | BPF_K, 0)};
    return load_program(socket, SOL_PACKET, PACKET_FANOUT_DATA, code);
}

// The first socket has the kernel make a group, and the others join it.
bool join_fanout(const Descriptor& socket, const Descriptor& first) {
    constexpr std::uint32_t steered = PACKET_FANOUT_CBPF << 16;
    if (&socket == &first)
        return set_option(socket, SOL_PACKET, PACKET_FANOUT,
                          steered | PACKET_FANOUT_FLAG_UNIQUEID << 16) &&
               steer_by_addresses(socket);
    std::uint32_t group = 0;
    socklen_t size = sizeof group;
    return getsockopt(first.get(), SOL_PACKET, PACKET_FANOUT, &group, &size) == 0 &&
           set_option(socket, SOL_PACKET, PACKET_FANOUT, steered | (group & UINT16_MAX));
}

// Unlike the interface's flag, this is undone however fyke ends.
bool make_promiscuous(const Descriptor& socket, const Interface& interface) {
    packet_mreq request{};
    request.mr_ifindex = interface.index;
    request.mr_type = PACKET_MR_PROMISC;
    return set_option(socket, SOL_PACKET, PACKET_ADD_MEMBERSHIP, request);
}

}  // namespace

Result<std::vector<PacketSocket>> PacketSocket::open(const PortDevice& device, bool is_inline) {
    std::vector<PacketSocket> sockets(device.queues);
    bool is_open = true;
    for (PacketSocket& each : sockets)
        is_open = is_open && each.open_receiver(device, is_inline) &&
                  (!is_inline || each.open_sender(device)) &&
                  (sockets.size() == 1 || join_fanout(each.receiver_, sockets.front().receiver_));
    for (const PacketSocket& each : sockets)
        is_open = is_open && admit_frames(each.receiver_, is_inline);
    if (is_open) return sockets;
    return fail(fmt::format("cannot set up its packet socket: {}", system_error_text()));
}

// It takes no frame until all of its group are ready.
bool PacketSocket::open_receiver(const PortDevice& device, bool is_inline) {
    const Interface& interface = device.interface;
    const PacketRing& ring = device.ring;
    const tpacket_req layout{.tp_block_size = static_cast<unsigned>(ring.block_size),
                             .tp_block_nr = static_cast<unsigned>(ring.bytes() / ring.block_size),
                             .tp_frame_size = static_cast<unsigned>(ring.frame_size),
                             .tp_frame_nr = static_cast<unsigned>(ring.frames)};
    name_ = interface.name;
    slot_size_ = ring.frame_size;
    receiver_ = Descriptor(
        socket(AF_PACKET, (interface.is_ethernet ? SOCK_RAW : SOCK_DGRAM) | SOCK_CLOEXEC, 0));
    if (!receiver_ || !refuse_all(receiver_) ||
        !set_option(receiver_, SOL_PACKET, PACKET_VERSION, int{TPACKET_V2}) ||
        !set_option(receiver_, SOL_PACKET, PACKET_COPY_THRESH, 1) ||
        !set_buffer(receiver_, SO_RCVBUFFORCE, SO_RCVBUF, ring) ||
        (is_inline && !set_option(receiver_, SOL_PACKET, PACKET_VNET_HDR, 1)) ||
        !set_option(receiver_, SOL_PACKET, PACKET_RX_RING, layout))
        return false;

    const std::size_t size = ring.bytes();
    void* const start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, receiver_.get(), 0);
    if (start == MAP_FAILED) return false;
    ring_.reset(start, [size](void* mapped) { munmap(mapped, size); });
    return bind_to(receiver_, interface, ETH_P_ALL) &&
           (!interface.is_ethernet || make_promiscuous(receiver_, interface));
}

// With no protocol it receives nothing. It does not go round the queueing discipline, since only
// that way does the kernel segment frames for a card that cannot, and hold them while it is busy.
bool PacketSocket::open_sender(const PortDevice& device) {
    sender_ = Descriptor(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
    return sender_ && set_option(sender_, SOL_PACKET, PACKET_VNET_HDR, 1) &&
           set_buffer(sender_, SO_SNDBUFFORCE, SO_SNDBUF, device.ring) &&
           bind_to(sender_, device.interface, 0);
}

tpacket2_hdr& PacketSocket::slot(std::size_t index) const {
    return *reinterpret_cast<tpacket2_hdr*>(static_cast<char*>(ring_.get()) + index * slot_size_);
}

std::size_t PacketSocket::index_of(const tpacket2_hdr& slot) const {
    const auto offset = reinterpret_cast<const char*>(&slot) - static_cast<char*>(ring_.get());
    return static_cast<std::size_t>(offset) / slot_size_;
}

bool PacketSocket::read_long_frame(std::span<std::uint8_t> room) const {
    ssize_t size = 0;
    do size = recv(receiver_.get(), room.data(), room.size(), MSG_DONTWAIT | MSG_TRUNC);
    while (size < 0 && errno == ENETDOWN);  // That is news of the link, and takes no frame.
    return size == std::ssize(room);
}

std::size_t PacketSocket::send(std::span<NicFrame* const> frames) const {
    std::array<std::array<iovec, 2>, wire_burst_size> pieces;
    std::array<mmsghdr, wire_burst_size> messages;
    for (std::size_t i = 0; i < frames.size(); ++i) {
        const Bytes bytes = frames[i]->frame.bytes;
        pieces[i] = {{{&frames[i]->offload, sizeof(Offload)},
                      {const_cast<std::uint8_t*>(bytes.data()), bytes.size()}}};
        messages[i] = {};
        messages[i].msg_hdr.msg_iov = pieces[i].data();
        messages[i].msg_hdr.msg_iovlen = pieces[i].size();
    }
    // A call ends at the first frame that is refused.
    std::size_t sent = 0;
    for (std::size_t next = 0; next < frames.size(); ++next) {
        const int count = sendmmsg(sender_.get(), &messages[next],
                                   static_cast<unsigned>(frames.size() - next), MSG_DONTWAIT);
        if (count <= 0) continue;
        sent += static_cast<std::size_t>(count);
        next += static_cast<std::size_t>(count);
    }
    return sent;
}

bool PacketSocket::is_running() const {
    ifreq request{};
    name_.copy(request.ifr_name, IFNAMSIZ - 1);
    return ioctl(sender_.get(), SIOCGIFFLAGS, &request) == 0 &&
           (request.ifr_flags & IFF_RUNNING) != 0;
}

bool PacketSocket::has_lost_interface() const {
    sockaddr_ll address{};
    socklen_t size = sizeof address;
    getsockname(receiver_.get(), reinterpret_cast<sockaddr*>(&address), &size);
    return address.sll_ifindex < 0;
}

std::uint64_t PacketSocket::take_overruns() const {
    tpacket_stats stats{};
    socklen_t size = sizeof stats;
    getsockopt(receiver_.get(), SOL_PACKET, PACKET_STATISTICS, &stats, &size);
    return stats.tp_drops;
}

void PacketSocket::clear_error() const {
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(receiver_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
}

void PacketSocket::shut() const { refuse_all(receiver_); }

}  // namespace fyke
