#include "engine/packet/decode.h"

#include <algorithm>
#include <utility>

namespace fyke {
namespace {

using Decoded = Result<void, Defect>;

constexpr std::size_t ipv4_header_size = 20, ipv6_header_size = 40, tcp_header_size = 20,
                      udp_header_size = 8, icmp_header_size = 4;

// IPv4's options and TCP's have one form. All from the first of this type, or of any if it is -1.
Bytes from_option(Bytes options, int type) noexcept {
    constexpr std::uint8_t end_of_list = 0, no_operation = 1;
    while (!options.empty() && type >= 0 && options[0] != type) {
        if (options[0] == end_of_list || options.size() < 2) return {};
        const std::size_t size = options[0] == no_operation ? 1 : options[1];
        if (size == 0 || size > options.size()) return {};
        options = options.subspan(size);
    }
    return options;
}

// RFC 9293, section 3.1.
Decoded decode_tcp(Bytes segment, Packet& packet) noexcept {
    if (segment.size() < tcp_header_size) return fail(Defect::tcp_header_truncated);
    const std::size_t header_size = (segment[12] >> 4) * std::size_t{4};
    if (header_size < tcp_header_size) return fail(Defect::tcp_offset_below_header);
    if (header_size > segment.size()) return fail(Defect::tcp_header_truncated);
    packet.transport = Transport::tcp;
    packet.source.port = be16(segment, 0);
    packet.destination.port = be16(segment, 2);
    packet.seq = be32(segment, 4);
    packet.ack = be32(segment, 8);
    packet.flags = segment[13];
    packet.window = be16(segment, 14);
    packet.payload = segment.subspan(header_size);
    return {};
}

// RFC 768. In IPv6 a length of 0 stands for all that is there (RFC 2675, section 4).
Decoded decode_udp(Bytes datagram, Packet& packet) noexcept {
    if (datagram.size() < udp_header_size) return fail(Defect::udp_header_truncated);
    const std::size_t stated = be16(datagram, 4);
    const std::size_t length = stated == 0 && packet.is_v6 ? datagram.size() : stated;
    if (length < udp_header_size) return fail(Defect::udp_length_below_header);
    if (length > datagram.size() && !packet.may_be_cut) return fail(Defect::udp_payload_truncated);
    packet.transport = Transport::udp;
    packet.source.port = be16(datagram, 0);
    packet.destination.port = be16(datagram, 2);
    packet.payload = datagram.first(std::min(length, datagram.size())).subspan(udp_header_size);
    return {};
}

// RFC 792 and RFC 4443. As in Snort, the payload of an echo or an error begins after the second
// word, and that of any other message after the first.
Decoded decode_icmp(Bytes message, Packet& packet) noexcept {
    if (message.size() < icmp_header_size) return fail(Defect::icmp_header_truncated);
    constexpr std::size_t timestamp_size = 20, address_mask_size = 12;
    const std::uint8_t type = message[0];
    const bool two_words =
        packet.protocol == ip_protocol::icmpv6
            ? (type >= 1 && type <= 4) || type == 128 || type == 129
            : type == 0 || type == 8 || (type >= 3 && type <= 5) || type == 11 || type == 12;
    const std::size_t header_size = two_words ? 2 * icmp_header_size : icmp_header_size;
    const std::size_t least = packet.protocol == ip_protocol::icmpv6 ? header_size
                              : type == 13 || type == 14             ? timestamp_size
                              : type == 17 || type == 18             ? address_mask_size
                                                                     : header_size;
    if (message.size() < least) return fail(Defect::icmp_header_truncated);
    packet.transport = Transport::icmp;
    packet.payload = message.subspan(header_size);
    return {};
}

Decoded decode_transport(Packet& packet) noexcept {
    const Bytes datagram(packet.datagram.data(), packet.datagram.size());
    packet.payload = datagram;
    if (packet.is_fragment()) return {};
    switch (packet.protocol) {
        case ip_protocol::tcp: return decode_tcp(datagram, packet);
        case ip_protocol::udp: return decode_udp(datagram, packet);
        case ip_protocol::icmp:
        case ip_protocol::icmpv6: return decode_icmp(datagram, packet);
        default: return {};
    }
}

// RFC 8200, section 4, and RFC 4302, whose header may follow IPv4 too. Stops at a fragment.
Decoded skip_extensions(Packet& packet) noexcept {
    using namespace ip_extension;
    constexpr int longest_usual_chain = 8;
    bool has_fragment_header = packet.is_reassembled;
    for (int count = 1; !packet.is_fragment(); ++count) {
        const std::uint8_t kind = packet.protocol;
        const bool extension = kind == hop_by_hop || kind == routing || kind == fragment ||
                               kind == destination_options;
        if (kind != authentication && !(extension && packet.is_v6)) break;
        const Bytes header = packet.datagram;
        if (header.size() < 8) return fail(Defect::ipv6_extension_truncated);
        std::size_t size = (header[1] + std::size_t{1}) * 8;
        if (kind == authentication) size = (header[1] + std::size_t{2}) * 4;
        if (kind == routing && header[3] != 0) packet.is_routed = true;
        packet.has_odd_chain |= count > longest_usual_chain ||
                                (kind == hop_by_hop && (count > 1 || packet.is_reassembled)) ||
                                (kind == fragment && std::exchange(has_fragment_header, true));
        if (kind == fragment) {
            size = 8;
            packet.fragment_offset = be16(header, 2) & 0xFFF8;
            packet.fragment_bits = header[3] & fragment_bit::more;
            packet.id = be32(header, 4);
        }
        if (header.size() < size) return fail(Defect::ipv6_extension_truncated);
        packet.protocol = header[0];
        packet.datagram = header.subspan(size);
    }
    return {};
}

// RFC 791.
Decoded decode_ipv4(Bytes bytes, Packet& packet) noexcept {
    if (bytes.size() < ipv4_header_size) return fail(Defect::ip_header_truncated);
    if (bytes[0] >> 4 != 4) return fail(Defect::ip_version_wrong);
    const std::size_t header_size = (bytes[0] & 0x0F) * std::size_t{4};
    // A sender that leaves segmentation to its network card captures a length of zero.
    const std::size_t length = be16(bytes, 2) == 0 ? bytes.size() : be16(bytes, 2);
    if (header_size < ipv4_header_size || length < header_size)
        return fail(Defect::ip_length_below_header);
    if ((packet.may_be_cut ? header_size : length) > bytes.size())
        return fail(Defect::ip_payload_truncated);
    packet.tos = bytes[1];
    packet.id = be16(bytes, 4);
    packet.fragment_bits = bytes[6] >> 5;
    packet.fragment_offset = static_cast<std::uint16_t>(be16(bytes, 6) << 3);
    packet.ttl = bytes[8];
    packet.protocol = bytes[9];
    packet.source.address = Address::v4(be32(bytes, 12));
    packet.destination.address = Address::v4(be32(bytes, 16));
    packet.header = bytes.first(header_size);
    packet.datagram = bytes.first(std::min(length, bytes.size())).subspan(header_size);
    constexpr std::uint8_t loose_route = 131, strict_route = 137;
    packet.is_routed = has_ip_option(packet, loose_route) || has_ip_option(packet, strict_route);
    return {};
}

// RFC 8200.
Decoded decode_ipv6(Bytes bytes, Packet& packet) noexcept {
    if (bytes.size() < ipv6_header_size) return fail(Defect::ip_header_truncated);
    if (bytes[0] >> 4 != 6) return fail(Defect::ip_version_wrong);
    // RFC 2675. Linux reads to the end of the frame even if no option gives the size.
    const bool is_jumbo = be16(bytes, 4) == 0 && bytes[6] == ip_extension::hop_by_hop;
    const std::size_t length = is_jumbo ? bytes.size() - ipv6_header_size : be16(bytes, 4);
    const std::size_t present = bytes.size() - ipv6_header_size;
    if (length > present && !packet.may_be_cut) return fail(Defect::ip_payload_truncated);
    packet.is_v6 = true;
    packet.has_odd_chain = is_jumbo;
    packet.tos = static_cast<std::uint8_t>(be16(bytes, 0) >> 4);
    packet.protocol = bytes[6];
    packet.ttl = bytes[7];
    packet.source.address = Address::v6(bytes.subspan(8));
    packet.destination.address = Address::v6(bytes.subspan(24));
    packet.header = bytes.first(ipv6_header_size);
    packet.datagram = bytes.subspan(ipv6_header_size, std::min(length, present));
    return {};
}

Decoded decode_datagram(Packet& packet) noexcept {
    return skip_extensions(packet).and_then([&] { return decode_transport(packet); });
}

}  // namespace

[[gnu::flatten]] Decoded decode_packet(const Carried& ip, Packet& packet) noexcept {
    packet.vlan = ip.vlan;
    const auto header =
        ip.type == ether_type::ipv4 ? decode_ipv4(ip.bytes, packet) : decode_ipv6(ip.bytes, packet);
    return header.and_then([&] { return decode_datagram(packet); });
}

Decoded decode_reassembled(Bytes datagram, Packet& packet) noexcept {
    packet.is_reassembled = true;
    packet.fragment_offset = 0;
    packet.fragment_bits = 0;
    packet.datagram = datagram;
    return decode_datagram(packet);
}

bool has_ip_option(const Packet& packet, int type) noexcept {
    return !packet.is_v6 && packet.header.size() > ipv4_header_size &&
           !from_option(packet.header.subspan(ipv4_header_size), type).empty();
}

// RFC 9293, section 3.2.
int tcp_mss(const Packet& packet) noexcept {
    constexpr std::uint8_t maximum_segment_size = 2, size = 4;
    const Bytes header = packet.datagram.first(packet.datagram.size() - packet.payload.size());
    if (header.size() <= tcp_header_size) return -1;
    const Bytes option = from_option(header.subspan(tcp_header_size), maximum_segment_size);
    return option.size() >= size && option[1] == size ? be16(option, 2) : -1;
}

// RFC 7323, section 3.2.
std::uint32_t tcp_timestamp(const Packet& packet) noexcept {
    constexpr std::uint8_t timestamps = 8, size = 10;
    const Bytes header = packet.datagram.first(packet.datagram.size() - packet.payload.size());
    // Appendix A: the layout that nearly every host sends.
    if (header.size() == tcp_header_size + 12 && be32(header, tcp_header_size) == 0x0101080A)
        return be32(header, tcp_header_size + 4);
    const Bytes option = from_option(header.subspan(tcp_header_size), timestamps);
    return option.size() >= size && option[1] == size ? be32(option, 2) : 0;
}

}  // namespace fyke
