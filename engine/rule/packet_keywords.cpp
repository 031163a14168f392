// Keywords that test a packet's headers.
#include <fmt/core.h>

#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

template <PacketField field, std::int64_t max>
void parse_field(Arguments& arguments, Draft& draft) {
    // Snort 2's dsize includes the ends of a range, and nothing else does.
    const bool ends_included =
        field == PacketField::payload_size && draft.dialect == Dialect::snort2;
    const std::string_view text = arguments.whole();
    const Range range = ends_included ? arguments.range(text, {.max = max}, true)
                                      : draft.range(arguments, text, {.max = max});
    draft.rule.packet_tests.emplace_back(FieldInRange{field, range});
}

template <PacketField field, int protocol, int version>
void parse_checksum(Arguments& arguments, Draft& draft) {
    const auto is_valid = static_cast<std::int64_t>(
        arguments.choice(trim(arguments.whole(), "\""), {"invalid", "valid"}));
    auto& tests = draft.rule.packet_tests;
    tests.emplace_back(FieldInRange{PacketField::ip_version, {version, version}});
    if (protocol != 0)
        tests.emplace_back(FieldInRange{PacketField::protocol, {protocol, protocol}});
    tests.emplace_back(FieldInRange{field, {is_valid, is_valid}});
}

void parse_l3_proto(Arguments& arguments, Draft& draft) {
    const std::int64_t version =
        arguments.choice(arguments.whole(), {"ipv4", "ip4", "ipv6", "ip6"}) < 2 ? 4 : 6;
    draft.rule.packet_tests.emplace_back(FieldInRange{PacketField::ip_version, {version, version}});
}

void parse_ip_proto(Arguments& arguments, Draft& draft) {
    constexpr auto names = std::to_array<std::pair<std::string_view, int>>({{"icmp", 1},
                                                                            {"igmp", 2},
                                                                            {"ipencap", 4},
                                                                            {"tcp", 6},
                                                                            {"udp", 17},
                                                                            {"ipv6", 41},
                                                                            {"gre", 47},
                                                                            {"esp", 50},
                                                                            {"ah", 51},
                                                                            {"ipv6-icmp", 58},
                                                                            {"ospf", 89},
                                                                            {"pim", 103},
                                                                            {"sctp", 132}});
    const std::string_view text = arguments.whole();
    std::string_view name = text;
    const bool negated = Arguments::negation(name);
    const auto* const known = std::ranges::find_if(
        names, [&](const auto& entry) { return equal_ignoring_case(entry.first, name); });
    draft.rule.packet_tests.emplace_back(
        FieldInRange{PacketField::protocol, known == names.end()
                                                ? arguments.range(text, {.max = 255})
                                                : Range{known->second, known->second, negated}});
}

// `letters` has the letter of each bit, from the lowest. In TCP, 1 and 2 are old names of C and E.
std::uint8_t read_bits(Arguments& arguments, std::string_view text, std::string_view letters,
                       BitsTest::Mode& mode) {
    unsigned bits = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char lower = static_cast<char>(to_lower(as_bytes(text)[at]));
        const char letter = lower == '1' ? 'c' : lower == '2' ? 'e' : lower;
        if (const std::size_t sign = std::string_view("+*!").find(letter); sign < 3)
            mode = static_cast<BitsTest::Mode>(sign + 1);
        else if (const std::size_t index = letters.find(letter); index < letters.size())
            bits |= 1U << index;
        else if (letter != '0' && letter != ' ')
            arguments.refuse(text.substr(at, 1),
                             fmt::format("{} has no bit '{}'", arguments.keyword(), text[at]),
                             fmt::format("use the letters '{}', and +, * or !", letters));
    }
    return static_cast<std::uint8_t>(bits);
}

void parse_flags(Arguments& arguments, Draft& draft) {
    BitsTest test;
    test.bits = read_bits(arguments, arguments.next("some flags"), "fsrpauec", test.mode);
    if (!arguments.empty())
        test.ignored = read_bits(arguments, arguments.next(""), "fsrpauec", test.mode);
    draft.rule.packet_tests.emplace_back(test);
}

void parse_fragbits(Arguments& arguments, Draft& draft) {
    BitsTest test{.of = BitsTest::Of::fragment_bits};
    test.bits = read_bits(arguments, arguments.whole(), "mdr", test.mode);
    draft.rule.packet_tests.emplace_back(test);
}

void parse_ipopts(Arguments& arguments, Draft& draft) {
    constexpr std::array types{-1, 0, 1, 7, 68, 130, 131, 132, 133, 136, 137};
    const std::size_t index = arguments.choice(
        arguments.whole(),
        {"any", "eol", "nop", "rr", "ts", "sec", "lsrr", "lsrre", "esec", "satid", "ssrr"});
    draft.rule.packet_tests.emplace_back(IpOption{types[index]});
}

void parse_sameip(Arguments& /*arguments*/, Draft& draft) {
    draft.rule.packet_tests.emplace_back(SameAddress{});
}

using enum PacketField;

constexpr auto packet_rows = std::to_array<Keyword>({
    {"dsize", "Compares the size of the packet's payload.", "dsize:>100;",
     parse_field<payload_size, 65535>},
    {"ttl", "Compares the IPv4 time to live or the IPv6 hop limit.", "ttl:<5;",
     parse_field<ttl, 255>},
    {"tos", "Compares the type of service or the traffic class.", "tos:16;", parse_field<tos, 255>},
    {"id", "Compares the IP identification.", "id:31337;", parse_field<id, UINT32_MAX>},
    {"ip_proto", "Compares the IP protocol, by number or name.", "ip_proto:igmp;", parse_ip_proto},
    {"l3_proto", "The packet is `ipv4` or `ipv6`.", "l3_proto:ipv6;", parse_l3_proto, true},
    {"ipopts", "Looks for an IPv4 option.", "ipopts:lsrr;", parse_ipopts},
    {"sameip", "The source address is the destination address.", "sameip;", parse_sameip},
    {"fragbits", "Tests the bits M, D and R: exactly, or with `+` at least, `*` any, `!` none.",
     "fragbits:M+;", parse_fragbits},
    {"fragoffset", "Compares a fragment's offset in bytes.", "fragoffset:>0;",
     parse_field<fragment_offset, 65535>},
    {"flags", "Tests the TCP flags FSRPAUEC in the same way. Those after a comma are ignored.",
     "flags:S,CE;", parse_flags},
    {"seq", "Compares the TCP sequence number.", "seq:0;", parse_field<seq, UINT32_MAX>},
    {"ack", "Compares the TCP acknowledgment number.", "ack:0;", parse_field<ack, UINT32_MAX>},
    {"window", "Compares the TCP window.", "window:1024;", parse_field<window, 65535>},
    {"itype", "Compares the ICMP type.", "itype:8;", parse_field<icmp_type, 255>},
    {"icode", "Compares the ICMP code.", "icode:>0;", parse_field<icmp_code, 255>},
    {"icmp_id", "Compares an echo's identifier.", "icmp_id:666;", parse_field<icmp_id, 65535>},
    {"icmp_seq", "Compares an echo's sequence number.", "icmp_seq:1;",
     parse_field<icmp_seq, 65535>},
    {"tcp.flags", "The same as `flags`.", "tcp.flags:S;", parse_flags},
    {"tcp.seq", "The same as `seq`.", "tcp.seq:0;", parse_field<seq, UINT32_MAX>},
    {"tcp.ack", "The same as `ack`.", "tcp.ack:0;", parse_field<ack, UINT32_MAX>},
    {"tcp.window", "The same as `window`.", "tcp.window:1024;", parse_field<window, 65535>},
    {"tcp.mss", "Compares the maximum segment size in a TCP option.", "tcp.mss:<536;",
     parse_field<PacketField::tcp_mss, 65535>},
    {"icmpv6.mtu", "Compares the MTU in an ICMPv6 Packet Too Big.", "icmpv6.mtu:<1280;",
     parse_field<icmpv6_mtu, UINT32_MAX>},
    {"ipv4-csum",
     "The checksum of the IPv4 header is `valid` or `invalid`. Rules see a packet with a wrong "
     "checksum only if `checksums` lets it be inspected.",
     "ipv4-csum:invalid;", parse_checksum<ip_checksum, 0, 4>, true},
    {"tcpv4-csum", "The same for TCP over IPv4.", "tcpv4-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::tcp, 4>, true},
    {"tcpv6-csum", "The same for TCP over IPv6.", "tcpv6-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::tcp, 6>, true},
    {"udpv4-csum", "The same for UDP over IPv4.", "udpv4-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::udp, 4>, true},
    {"udpv6-csum", "The same for UDP over IPv6.", "udpv6-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::udp, 6>, true},
    {"icmpv4-csum", "The same for ICMP over IPv4.", "icmpv4-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::icmp, 4>, true},
    {"icmpv6-csum", "The same for ICMP over IPv6.", "icmpv6-csum:invalid;",
     parse_checksum<transport_checksum, ip_protocol::icmpv6, 6>, true},
});

}  // namespace

KeywordFamily packet_keywords() { return {"Packet headers", packet_rows}; }

}  // namespace fyke
