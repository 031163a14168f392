// Suricata's sticky buffers for the headers of a packet.
#include <algorithm>
#include <vector>

#include "engine/rule/keyword.h"

namespace fyke {
namespace {

// Each of these is empty in a packet that has no such header.
Bytes ipv4_header_of(const Packet& packet) { return packet.is_v6 ? Bytes{} : packet.header; }

// A datagram that came in fragments no longer lies behind its header.
Bytes ipv6_header_of(const Packet& packet) {
    if (!packet.is_v6) return {};
    if (packet.is_reassembled || packet.header.empty()) return packet.header;
    return {packet.header.data(), packet.datagram.data()};
}

// RFC 791, section 3.1, and RFC 8200, section 3.
template <std::size_t v4_offset, std::size_t v6_offset>
Bytes address_in_header(const Packet& packet) {
    const std::size_t offset = packet.is_v6 ? v6_offset : v4_offset;
    const std::size_t size = packet.is_v6 ? 16 : 4;
    return packet.header.size() < offset + size ? Bytes{} : packet.header.subspan(offset, size);
}

template <std::uint8_t protocol>
Bytes transport_header_of(const Packet& packet) {
    const Bytes bytes = packet.datagram;
    if (packet.protocol != protocol || packet.transport == Transport::ip || packet.is_fragment() ||
        bytes.empty())
        return {};
    std::size_t size = 8;
    if (protocol == ip_protocol::tcp && bytes.size() > 12) size = (bytes[12] >> 4) * std::size_t{4};
    if (protocol == ip_protocol::icmp && (bytes[0] == 13 || bytes[0] == 14)) size = 20;
    return bytes.first(std::min(size, bytes.size()));
}

constexpr FieldSpec header_fields[] = {
    {.name = "ipv4.hdr",
     .summary = "Chooses the IPv4 header, with its options.",
     .example = "ipv4.hdr;",
     .header_of = ipv4_header_of},
    {.name = "ipv6.hdr",
     .summary = "Chooses the IPv6 header, with its extension headers.",
     .example = "ipv6.hdr;",
     .header_of = ipv6_header_of},
    {.name = "ip.src",
     .summary = "Chooses the source address, as 4 or 16 bytes.",
     .example = "ip.src;",
     .header_of = address_in_header<12, 8>},
    {.name = "ip.dst",
     .summary = "Chooses the destination address.",
     .example = "ip.dst;",
     .header_of = address_in_header<16, 24>},
    {.name = "tcp.hdr",
     .summary = "Chooses the TCP header, with its options.",
     .example = "tcp.hdr;",
     .header_of = transport_header_of<ip_protocol::tcp>},
    {.name = "udp.hdr",
     .summary = "Chooses the UDP header.",
     .example = "udp.hdr;",
     .header_of = transport_header_of<ip_protocol::udp>},
    {.name = "icmpv4.hdr",
     .summary = "Chooses the ICMP header.",
     .example = "icmpv4.hdr;",
     .header_of = transport_header_of<ip_protocol::icmp>},
    {.name = "icmpv6.hdr",
     .summary = "Chooses the ICMPv6 header.",
     .example = "icmpv6.hdr;",
     .header_of = transport_header_of<ip_protocol::icmpv6>},
};

void parse_header_buffer(Arguments& arguments, Draft& draft) {
    draft.add(Select{
        BufferSpec(*std::ranges::find(header_fields, arguments.keyword(), &FieldSpec::name))});
}

}  // namespace

KeywordFamily header_keywords() {
    static const auto rows = [] {
        std::vector<Keyword> made;
        for (const FieldSpec& field : header_fields)
            made.push_back({field.name, field.summary, field.example, parse_header_buffer});
        return made;
    }();
    return {"Header buffers", rows};
}

}  // namespace fyke
