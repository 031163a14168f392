#include "engine/packet/link.h"

#include <array>

namespace fyke {
namespace {

using Stripped = Result<Carried, Defect>;

constexpr std::uint16_t vlan = 0x8100, provider_vlan = 0x88A8, old_provider_vlan = 0x9100,
                        pppoe_session = 0x8864, mpls_multicast = 0x8848, vntag = 0x8926,
                        fabric_path = 0x8903, service_header = 0x894F, longest_802_3_length = 1500;

// A header of `size` bytes that holds the next EtherType at `type_at`.
Stripped typed_header(Bytes bytes, std::size_t size, std::size_t type_at) noexcept {
    if (bytes.size() < size) return fail(Defect::link_header_truncated);
    return Carried{be16(bytes, type_at), bytes.subspan(size)};
}

Stripped fixed_header(Bytes bytes, std::size_t size, std::uint16_t next) noexcept {
    if (bytes.size() < size) return fail(Defect::link_header_truncated);
    return Carried{next, bytes.subspan(size)};
}

// RFC 1661 and RFC 1662. The address, the control byte and the protocol's first byte are optional.
Stripped ppp(Bytes bytes) noexcept {
    if (bytes.size() >= 2 && be16(bytes, 0) == 0xFF03) bytes = bytes.subspan(2);
    if (bytes.size() < 2) return fail(Defect::link_header_truncated);
    const bool compressed = (bytes[0] & 1) != 0;
    const Bytes rest = bytes.subspan(compressed ? 1 : 2);
    switch (compressed ? bytes[0] : be16(bytes, 0)) {
        case 0x0021: return Carried{ether_type::ipv4, rest};
        case 0x0057: return Carried{ether_type::ipv6, rest};
        case 0x0281: return Carried{ether_type::mpls, rest};
        default: return Carried{};
    }
}

// RFC 3032. The stack does not say what it carries; a zero nibble is RFC 4385's control word.
Stripped mpls(Bytes bytes) noexcept {
    if (bytes.size() < 5) return fail(Defect::link_header_truncated);
    const Bytes rest = bytes.subspan(4);
    if ((bytes[2] & 1) == 0) return Carried{ether_type::mpls, rest};
    if (rest[0] >> 4 == 0) return fixed_header(rest, 4, ether_type::ethernet);
    Carried guess = bare_ip(rest);
    guess.is_guessed = true;
    return guess;
}

// RFC 1042: IP behind an 802.2 header.
Stripped snap(Bytes bytes) noexcept {
    if (bytes.size() < 8 || be32(bytes, 0) != 0xAAAA0300 || be16(bytes, 4) != 0) return Carried{};
    return typed_header(bytes, 8, 6);
}

// RFC 8300.
Stripped nsh(Bytes bytes) noexcept {
    constexpr std::array next{ether_type::none,     ether_type::ipv4, ether_type::ipv6,
                              ether_type::ethernet, service_header,   ether_type::mpls};
    if (bytes.size() < 8) return fail(Defect::link_header_truncated);
    const std::size_t size = 4 * std::size_t{bytes[1] & 0x3FU};
    if (size < 8 || bytes[3] >= next.size()) return Carried{};
    return fixed_header(bytes, size, next[bytes[3]]);
}

Stripped strip_one(const Carried& outer) noexcept {
    switch (outer.type) {
        case ether_type::ethernet: return typed_header(outer.bytes, 14, 12);
        case vlan:
        case provider_vlan:
        case old_provider_vlan: return typed_header(outer.bytes, 4, 2);
        case vntag: return typed_header(outer.bytes, 6, 4);
        case fabric_path: return fixed_header(outer.bytes, 2, ether_type::ethernet);
        case service_header: return nsh(outer.bytes);
        case pppoe_session: return fixed_header(outer.bytes, 6, ether_type::ppp);
        case ether_type::ppp: return ppp(outer.bytes);
        case ether_type::mpls:
        case mpls_multicast: return mpls(outer.bytes);
        default: return outer.type <= longest_802_3_length ? snap(outer.bytes) : Carried{};
    }
}

Stripped outermost(const Frame& frame) noexcept {
    const Bytes bytes = frame.bytes;
    switch (frame.link) {
        case LinkType::ethernet: return typed_header(bytes, 14, 12);
        case LinkType::raw_ip: return bare_ip(bytes);
        case LinkType::linux_cooked: return typed_header(bytes, 16, 14);
        case LinkType::linux_cooked_v2: return typed_header(bytes, 20, 0);
        case LinkType::ppp: return ppp(bytes);
        case LinkType::cisco_hdlc: return typed_header(bytes, 4, 2);
        case LinkType::loopback: break;
    }
    // Systems number the address families differently, so the packet speaks for itself.
    if (bytes.size() < 4) return fail(Defect::link_header_truncated);
    return bare_ip(bytes.subspan(4));
}

}  // namespace

Carried bare_ip(Bytes bytes) noexcept {
    const int version = bytes.empty() ? 0 : bytes[0] >> 4;
    if (version == 4) return {ether_type::ipv4, bytes};
    if (version == 6) return {ether_type::ipv6, bytes};
    return {};
}

Stripped strip_links(Carried carried) noexcept {
    while (!carried.is_ip() && carried.type != ether_type::none) {
        auto inner = strip_one(carried);
        if (!inner) return inner;
        const bool tagged = carried.type == vlan || carried.type == provider_vlan ||
                            carried.type == old_provider_vlan;
        inner->vlan = tagged ? be16(carried.bytes, 0) & 0x0FFF : carried.vlan;
        inner->is_guessed |= carried.is_guessed;
        carried = *inner;
    }
    return carried;
}

Stripped strip_links(const Frame& frame) noexcept {
    constexpr std::size_t ethernet_header_size = 14;
    if (frame.link == LinkType::ethernet && frame.bytes.size() >= ethernet_header_size) {
        const Carried usual{be16(frame.bytes, 12), frame.bytes.subspan(ethernet_header_size)};
        if (usual.is_ip()) return usual;
    }
    return outermost(frame).and_then([](const Carried& carried) { return strip_links(carried); });
}

}  // namespace fyke
