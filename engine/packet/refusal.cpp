#include "engine/packet/refusal.h"

#include <algorithm>

#include "engine/packet/checksum.h"

namespace fyke {
namespace {

using Octets = std::vector<std::uint8_t>;

constexpr std::uint8_t hop_limit = 64;

void put(Octets& out, std::uint64_t value, int size) {
    for (int shift = 8 * (size - 1); shift >= 0; shift -= 8)
        out.push_back(static_cast<std::uint8_t>(value >> shift));
}

void put(Octets& out, const Address& address, bool is_v6) {
    if (is_v6) put(out, address.high, 8);
    put(out, address.low, is_v6 ? 8 : 4);
}

void set_checksum(std::uint8_t* field, std::uint16_t sum) {
    field[0] = static_cast<std::uint8_t>(~sum >> 8);
    field[1] = static_cast<std::uint8_t>(~sum);
}

// Puts `body` into a copy of the frame's link header and a new IP header.
Octets wrap(const Frame& frame, const Packet& packet, bool back, std::uint8_t protocol,
            Octets body) {
    Octets addresses;
    put(addresses, (back ? packet.destination : packet.source).address, packet.is_v6);
    put(addresses, (back ? packet.source : packet.destination).address, packet.is_v6);
    const std::uint32_t pseudo_header =
        protocol == ip_protocol::icmp
            ? 0
            : internet_sum(addresses, protocol + static_cast<std::uint32_t>(body.size()));
    set_checksum(&body[protocol == ip_protocol::tcp ? 16 : 2], internet_sum(body, pseudo_header));

    Octets out(frame.bytes.data(), packet.header.data());
    if (back && frame.link == LinkType::ethernet) std::swap_ranges(&out[0], &out[6], &out[6]);
    const std::size_t start = out.size();
    if (packet.is_v6) {
        put(out, std::uint64_t{6} << 60 | body.size() << 16 | protocol * 256U | hop_limit, 8);
    } else {
        put(out, std::uint64_t{0x4500} << 48 | (20 + body.size()) << 32 | 0x4000, 8);
        put(out, (hop_limit * 256U | protocol) << 16, 4);
    }
    out.insert(out.end(), addresses.begin(), addresses.end());
    if (!packet.is_v6) set_checksum(&out[start + 10], internet_sum(Bytes(out).subspan(start)));
    out.insert(out.end(), body.begin(), body.end());
    return out;
}

Octets reset(const Frame& frame, const Packet& packet, bool back, std::uint32_t seq,
             std::uint32_t ack) {
    Octets segment;
    put(segment, (back ? packet.destination : packet.source).port, 2);
    put(segment, (back ? packet.source : packet.destination).port, 2);
    put(segment, seq, 4);
    put(segment, ack, 4);
    put(segment, std::uint64_t{0x5000U | tcp_flag::rst | tcp_flag::ack} << 48, 8);
    return wrap(frame, packet, back, ip_protocol::tcp, std::move(segment));
}

bool is_multicast(const Packet& packet) {
    const Address& address = packet.destination.address;
    return packet.is_v6 ? address.high >> 56 == 0xFF : (address.low >> 29 & 7) == 7;
}

}  // namespace

Octets refusal_to_sender(const Frame& frame, const Packet& packet) {
    if (packet.transport == Transport::tcp) {
        if (packet.has(tcp_flag::rst)) return {};
        const auto length =
            static_cast<std::uint32_t>(packet.payload.size()) + (packet.has(tcp_flag::syn) ? 1 : 0);
        return reset(frame, packet, true, packet.has(tcp_flag::ack) ? packet.ack : 0,
                     packet.seq + length);
    }
    const bool is_echo =
        packet.transport == Transport::icmp && packet.datagram[0] == (packet.is_v6 ? 128 : 8);
    if (packet.header.empty() || is_multicast(packet) || packet.is_fragment() ||
        (packet.transport == Transport::icmp && !is_echo))
        return {};
    Octets message;
    put(message, std::uint64_t{packet.is_v6 ? 0x0101U : 0x030DU} << 48, 8);
    message.insert(message.end(), packet.header.begin(), packet.header.end());
    const Bytes quoted = packet.datagram.first(std::min<std::size_t>(packet.datagram.size(), 8));
    message.insert(message.end(), quoted.begin(), quoted.end());
    return wrap(frame, packet, true, packet.is_v6 ? ip_protocol::icmpv6 : ip_protocol::icmp,
                std::move(message));
}

Octets refusal_to_receiver(const Frame& frame, const Packet& packet, std::uint32_t seq) {
    if (packet.transport != Transport::tcp || packet.has(tcp_flag::rst | tcp_flag::syn)) return {};
    return reset(frame, packet, false, seq, packet.ack);
}

}  // namespace fyke
