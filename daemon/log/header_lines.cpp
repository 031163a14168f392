#include "daemon/log/header_lines.h"

#include <fmt/core.h>

#include <vector>

namespace fyke {
namespace {

constexpr std::size_t bare_header_size = 20;  // Of IPv4, and of TCP.

// IP and TCP lay their options out alike. Each of these has its kind and its length.
std::vector<Bytes> options_of(Bytes header) {
    std::vector<Bytes> options;
    for (Bytes rest = header.subspan(bare_header_size); !rest.empty() && rest[0] != 0;) {
        const std::size_t size = rest[0] == 1 ? 1 : rest.size() > 1 ? rest[1] : 0;
        if (size > rest.size() || (rest[0] > 1 && size < 2)) break;
        options.push_back(rest.first(size));
        rest = rest.subspan(size);
    }
    return options;
}

std::string unknown_option(std::string_view label, Bytes option) {
    std::string text = fmt::format("{} {}, Len {}", label, option[0], option.size());
    for (std::size_t i = 2; i < option.size(); ++i)
        text += fmt::format(" {}{:02X}", i == 2 ? "|" : "", option[i]);
    return option.size() > 2 ? text + '|' : text;
}

std::string ip_option(Bytes option) {
    switch (option[0]) {
        case 1: return "NOP";
        case 7: return "RR";
        case 68: return "TS";
        case 130: return "SEC";
        case 131: return "LSRR";
        case 133: return "ESEC";
        case 136: return "SID";
        case 137: return "SSRR";
        case 148: return "RTRALT";
        default: return unknown_option("Type", option);
    }
}

std::string tcp_option(Bytes option) {
    const auto is = [&](int kind, std::size_t size) {
        return option[0] == kind && option.size() >= size;
    };
    if (is(1, 1)) return "NOP";
    if (is(2, 4)) return fmt::format("MSS: {}", be16(option, 2));
    if (is(3, 3)) return fmt::format("WS: {}", option[2]);
    if (is(4, 2)) return "SackOK ";
    if (is(5, 6)) return fmt::format("Sack: {}@{}", be16(option, 2), be16(option, 4));
    if (is(8, 10)) return fmt::format("TS: {} {}", be32(option, 2), be32(option, 6));
    return unknown_option("Kind", option);
}

std::string protocol_name(std::uint8_t protocol) {
    switch (protocol) {
        case ip_protocol::icmp: return "ICMP";
        case ip_protocol::tcp: return "TCP";
        case ip_protocol::udp: return "UDP";
        case ip_protocol::gre: return "GRE";
        case ip_protocol::icmpv6: return "IPV6-ICMP";
        default: return fmt::format("PROTO:{:03}", protocol);
    }
}

std::string ip_lines(const Packet& packet) {
    std::string text =
        fmt::format("{} TTL:{} TOS:0x{:X} ID:{} IpLen:{} DgmLen:{}", protocol_name(packet.protocol),
                    packet.ttl, packet.tos, packet.id, packet.header.size(), ip_length(packet));
    if (packet.fragment_bits & fragment_bit::reserved) text += " RB";
    if (packet.fragment_bits & fragment_bit::dont) text += " DF";
    if (packet.fragment_bits & fragment_bit::more) text += " MF";
    if (const auto options = options_of(packet.header); !packet.is_v6 && !options.empty()) {
        text += fmt::format(";IP Options ({}) => ", options.size());
        for (const Bytes option : options) text += ip_option(option) + ' ';
    }
    if (packet.is_fragment())
        text += fmt::format(";Frag Offset: 0x{:04X}   Frag Size: 0x{:04X}", packet.fragment_offset,
                            packet.datagram.size());
    return text;
}

std::string tcp_lines(const Packet& packet) {
    const Bytes header = packet.datagram.first(packet.datagram.size() - packet.payload.size());
    std::string text = fmt::format(";{} Seq: 0x{:X}  Ack: 0x{:X}  Win: 0x{:X}  TcpLen: {}",
                                   tcp_flags_text(packet.flags), packet.seq, packet.ack,
                                   packet.window, header.size());
    if (packet.has(tcp_flag::urg)) text += fmt::format("  UrgPtr: 0x{:X}", be16(header, 18));
    if (const auto options = options_of(header); !options.empty()) {
        text += fmt::format(";TCP Options ({}) =>", options.size());
        for (const Bytes option : options) text += ' ' + tcp_option(option);
    }
    return text;
}

std::string icmp_line(const Packet& packet) {
    const Bytes message = packet.datagram;
    std::string text = fmt::format(";Type:{}  Code:{}  ", message[0], message[1]);
    if (packet.protocol != ip_protocol::icmp) return text;
    switch (message[0]) {
        case 0:
            return text +
                   fmt::format("ID:{}  Seq:{}  ECHO REPLY", be16(message, 4), be16(message, 6));
        case 3: return text + "DESTINATION UNREACHABLE";
        case 5: return text + "REDIRECT";
        case 8:
            return text + fmt::format("ID:{}   Seq:{}  ECHO", be16(message, 4), be16(message, 6));
        case 11: return text + "TTL EXCEEDED";
        default: return text;
    }
}

}  // namespace

std::string header_lines(const Packet& packet) {
    switch (packet.transport) {
        case Transport::tcp: return ip_lines(packet) + tcp_lines(packet);
        case Transport::udp:
            return ip_lines(packet) + fmt::format(";Len: {}", packet.payload.size());
        case Transport::icmp: return ip_lines(packet) + icmp_line(packet);
        case Transport::ip: break;
    }
    return ip_lines(packet);
}

std::string tcp_flags_text(std::uint8_t flags) {
    std::string text = "12UAPRSF";
    for (std::size_t i = 0; i < text.size(); ++i)
        if ((flags & 0x80 >> i) == 0) text[i] = '*';
    return text;
}

std::size_t ip_length(const Packet& packet) {
    // `datagram` leaves out IPv6's extension headers.
    const bool has_extensions = packet.is_v6 && !packet.is_reassembled && !packet.header.empty();
    return packet.header.size() +
           (has_extensions ? be16(packet.header, 4) : packet.datagram.size());
}

}  // namespace fyke
