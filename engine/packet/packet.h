// An IP packet, decoded. Its byte views borrow from the frame.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/bytes.h"
#include "engine/packet/address.h"
#include "engine/packet/defect.h"

namespace fyke {

// What rules call the protocol. ICMPv6 is `icmp`; a fragment, and all the rest, is `ip`.
enum class Transport : std::uint8_t { ip, icmp, tcp, udp };

namespace ip_protocol {
inline constexpr std::uint8_t icmp = 1, ipv4 = 4, tcp = 6, udp = 17, ipv6 = 41, gre = 47,
                              icmpv6 = 58, sctp = 132, mpls = 137;
}

namespace ip_extension {
inline constexpr std::uint8_t hop_by_hop = 0, routing = 43, fragment = 44, authentication = 51,
                              destination_options = 60;
}

namespace tcp_flag {
inline constexpr std::uint8_t fin = 0x01, syn = 0x02, rst = 0x04, psh = 0x08, ack = 0x10,
                              urg = 0x20, ece = 0x40, cwr = 0x80;
}

namespace fragment_bit {
inline constexpr std::uint8_t more = 1, dont = 2, reserved = 4;
}

struct Packet {
    Endpoint source{};
    Endpoint destination{};
    Bytes header{};    // The IP header, with its options.
    Bytes datagram{};  // All that follows it and its extension headers.
    Bytes payload{};   // All that follows the transport header.

    std::uint32_t id = 0;
    std::uint16_t vlan = 0;             // The innermost tag.
    std::uint16_t fragment_offset = 0;  // In bytes.
    std::uint8_t fragment_bits = 0;
    std::uint8_t protocol = 0;
    std::uint8_t ttl = 0;
    std::uint8_t tos = 0;
    Transport transport = Transport::ip;
    bool is_v6 = false;
    bool is_routed = false;      // Source-routed, so `destination` is not yet the final one.
    bool has_odd_chain = false;  // Of IPv6 extension headers.
    bool is_reassembled = false;
    bool may_be_cut =
        false;  // Set before decoding: fewer bytes than a header states are no defect.
    std::optional<Defect> defect{};  // Of a packet that could be decoded only in part.

    std::uint32_t seq = 0;
    std::uint32_t ack = 0;
    std::uint16_t window = 0;
    std::uint8_t flags = 0;
    bool has_offloaded_checksum = false;  // See Frame.

    bool has(std::uint8_t flag) const noexcept { return (flags & flag) != 0; }
    bool is_fragment() const noexcept {
        return fragment_offset != 0 || (fragment_bits & fragment_bit::more) != 0;
    }
};

}  // namespace fyke
