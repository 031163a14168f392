#include "engine/packet/tunnel.h"

#include <bit>

namespace fyke {
namespace {

constexpr std::uint16_t gtp_port = 2152, old_gtp_port = 3386, teredo_port = 3544;

Carried after(Bytes bytes, std::size_t header_size, std::uint16_t type) noexcept {
    return header_size <= bytes.size() ? Carried{type, bytes.subspan(header_size)} : Carried{};
}

// RFC 2784, RFC 2890, PPTP's version 1 (RFC 2637), and draft-foschiano-erspan.
Carried gre(Bytes bytes) noexcept {
    constexpr unsigned checksum = 0x8000, routing = 0x4000, key = 0x2000, sequence = 0x1000,
                       acknowledgment = 0x0080;
    constexpr std::uint16_t erspan = 0x88BE, erspan_3 = 0x22EB;
    if (bytes.size() < 4) return {};
    const unsigned flags = be16(bytes, 0);
    if ((flags & routing) != 0) return {};
    const int words = 1 + std::popcount(flags & (checksum | key | sequence | acknowledgment));
    const Carried inner = after(bytes, 4 * static_cast<std::size_t>(words), be16(bytes, 2));
    if (inner.type == erspan)  // Type II has a header of its own, and type I no sequence number.
        return after(inner.bytes, (flags & sequence) != 0 ? 8 : 0, ether_type::ethernet);
    if (inner.type == erspan_3 && inner.bytes.size() >= 12)
        return after(inner.bytes, (inner.bytes[11] & 1) != 0 ? 20 : 12, ether_type::ethernet);
    return inner;
}

// RFC 7348.
Carried vxlan(Bytes bytes) noexcept {
    if (bytes.empty() || (bytes[0] & 0x08) == 0) return {};
    return after(bytes, 8, ether_type::ethernet);
}

// RFC 8926.
Carried geneve(Bytes bytes) noexcept {
    if (bytes.size() < 8 || bytes[0] >> 6 != 0) return {};
    return after(bytes, 8 + bytes[0] * std::size_t{4}, be16(bytes, 2));
}

// 3GPP TS 29.281, section 5. Each extension header ends with the type of the next.
Carried gtp(Bytes bytes) noexcept {
    constexpr std::uint8_t user_data = 255;
    if (bytes.size() < 20 || bytes[1] != user_data) return {};
    if (bytes[0] >> 4 == 1) return bare_ip(bytes.subspan(20));  // Version 0 (GSM 09.60).
    if (bytes[0] >> 4 != 3) return {};
    std::size_t size = (bytes[0] & 0x07) != 0 ? 12 : 8;
    while ((bytes[0] & 0x04) != 0 && bytes[size - 1] != 0) {
        if (size == bytes.size() || bytes[size] == 0) return {};
        size += bytes[size] * std::size_t{4};
        if (size > bytes.size()) return {};
    }
    return bare_ip(bytes.subspan(size));
}

// RFC 4380, section 5.1.1: IPv6, perhaps behind an authentication and an origin indicator.
Carried teredo(Bytes bytes) noexcept {
    if (bytes.size() >= 4 && be16(bytes, 0) == 1)
        bytes = after(bytes, std::size_t{13} + bytes[2] + bytes[3], ether_type::ipv6).bytes;
    if (bytes.size() >= 8 && be16(bytes, 0) == 0) bytes = bytes.subspan(8);
    const Carried inner = bare_ip(bytes);
    return inner.type == ether_type::ipv6 ? inner : Carried{};
}

using TunnelDecoder = Carried (*)(Bytes) noexcept;

// Null if neither port is a tunnel's.
TunnelDecoder by_port(const Packet& packet, const TunnelPorts& ports) noexcept {
    const auto uses = [&](std::uint16_t port) {
        return packet.source.port == port || packet.destination.port == port;
    };
    for (const std::uint16_t port : ports.vxlan)
        if (packet.destination.port == port) return vxlan;
    for (const std::uint16_t port : ports.geneve)
        if (packet.destination.port == port) return geneve;
    if (uses(gtp_port) || uses(old_gtp_port)) return gtp;
    return uses(teredo_port) ? teredo : nullptr;
}

// Any datagram may happen to use a tunnel's port.
Carried over_udp(const Packet& packet, const TunnelPorts& ports) noexcept {
    const TunnelDecoder decode = by_port(packet, ports);
    Carried guess = decode != nullptr ? decode(packet.payload) : Carried{};
    guess.is_guessed = true;
    return guess;
}

}  // namespace

Carried tunnelled(const Packet& packet, const TunnelPorts& ports) noexcept {
    if (packet.is_fragment()) return {};
    switch (packet.protocol) {
        case ip_protocol::udp: return over_udp(packet, ports);
        case ip_protocol::ipv4: return {ether_type::ipv4, packet.payload};
        case ip_protocol::ipv6: return {ether_type::ipv6, packet.payload};
        case ip_protocol::mpls: return {ether_type::mpls, packet.payload};
        case ip_protocol::gre: return gre(packet.payload);
        default: return {};
    }
}

bool may_be_tunnel(const Packet& packet, const TunnelPorts& ports) noexcept {
    // Only the first fragment of an IPv6 datagram need tell the truth about its protocol.
    if (packet.is_v6 && packet.is_fragment()) return true;
    switch (packet.protocol) {
        case ip_protocol::udp:
            return packet.transport != Transport::udp || by_port(packet, ports) != nullptr;
        case ip_protocol::ipv4:
        case ip_protocol::ipv6:
        case ip_protocol::mpls:
        case ip_protocol::gre:
        case ip_extension::authentication: return true;
        case ip_extension::hop_by_hop:
        case ip_extension::routing:
        case ip_extension::fragment:
        case ip_extension::destination_options: return packet.is_v6;
        default: return false;
    }
}

}  // namespace fyke
