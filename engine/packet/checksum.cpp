#include "engine/packet/checksum.h"

#include <array>
#include <bit>
#include <cstring>

namespace fyke {
namespace {

constexpr std::uint16_t all_ones = 0xFFFF;

std::uint16_t fold(std::uint64_t sum) noexcept {
    while (sum > all_ones) sum = (sum & all_ones) + (sum >> 16);
    return static_cast<std::uint16_t>(sum);
}

std::uint32_t sum_of(const Address& address, bool is_v6) noexcept {
    return is_v6 ? std::uint32_t{fold(address.high)} + fold(address.low)
                 : fold(address.low & 0xFFFFFFFF);
}

}  // namespace

// The sum does not depend on byte order (RFC 1071, section 2), so it is taken in the machine's
// own, in independent lanes that the compiler turns into vector instructions.
std::uint16_t internet_sum(Bytes bytes, std::uint32_t start) noexcept {
    static_assert(std::endian::native == std::endian::little);
    std::array<std::uint64_t, 4> lanes{};
    const auto add = [&](const std::array<std::uint64_t, 4>& words) {
#pragma GCC unroll 4
        for (std::size_t i = 0; i < lanes.size(); ++i)
            lanes[i] += (words[i] & 0xFFFFFFFF) + (words[i] >> 32);
    };
    for (; bytes.size() >= sizeof lanes; bytes = bytes.subspan(sizeof lanes)) {
        std::array<std::uint64_t, 4> words;
        std::memcpy(words.data(), bytes.data(), sizeof words);
        add(words);
    }
    std::uint64_t sum = start;
    for (; bytes.size() >= 2; bytes = bytes.subspan(2)) sum += be16(bytes, 0);
    if (!bytes.empty()) sum += std::uint64_t{bytes[0]} << 8;
    return fold(sum + std::rotl(fold(lanes[0] + lanes[1] + lanes[2] + lanes[3]), 8));
}

bool checksums_hold(const Packet& packet) noexcept {
    // The header of a reassembled packet is that of a fragment, which has answered for it.
    if (!packet.is_v6 && !packet.is_reassembled && internet_sum(packet.header) != all_ones)
        return false;
    return transport_checksum_holds(packet);
}

bool transport_checksum_holds(const Packet& packet) noexcept {
    if (packet.transport == Transport::ip || packet.is_routed || packet.has_offloaded_checksum)
        return true;
    if (packet.protocol == ip_protocol::icmp) return internet_sum(packet.datagram) == all_ones;

    Bytes covered = packet.datagram;
    if (packet.transport == Transport::udp) {
        if (be16(covered, 6) == 0) return true;  // None was computed.
        covered = covered.first(be16(covered, 4));
    }
    const std::uint32_t pseudo_header = sum_of(packet.source.address, packet.is_v6) +
                                        sum_of(packet.destination.address, packet.is_v6) +
                                        packet.protocol +
                                        static_cast<std::uint32_t>(covered.size());
    return internet_sum(covered, pseudo_header) == all_ones;
}

}  // namespace fyke
