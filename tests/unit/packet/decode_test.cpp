#include "engine/packet/decode.h"

#include <gtest/gtest.h>

#include <map>

#include "engine/packet/checksum.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

const std::string needle_rule = R"(alert udp any 1 -> any 2 (content:"needle"; sid:1;))";
const IpHeader v6{"2001:db8::1", "2001:db8::2"};
const IpHeader outer{"192.0.2.1", "192.0.2.2"};
const std::string inner4 = udp({}, 1, 2, "needle");
const std::string inner6 = udp(v6, 1, 2, "needle");
const std::string macs(12, '\2');

struct Wrapped {
    std::string frame;
    LinkType link = LinkType::ethernet;
};

std::map<std::string, Wrapped> wrappings() {
    const auto in_ip = [](std::uint8_t protocol, const std::string& bytes) {
        return Wrapped{ethernet(ip(outer, protocol, bytes))};
    };
    const auto in_udp = [](std::uint16_t port, const std::string& bytes) {
        return Wrapped{ethernet(udp(outer, 9, port, bytes))};
    };
    return {
        {"Ethernet", {ethernet(inner4)}},
        {"padding", {ethernet(inner4) + "padding"}},
        {"IPv4 options", {ethernet(udp({.options = hex("01010100")}, 1, 2, "needle"))}},
        {"IPv6 extensions",
         {ethernet(ip(
             v6, 0,
             hex("3c00 000000000000 2c00 000000000000 1100 0000 00000001") + inner6.substr(40)))}},
        {"VLAN", {ethernet(inner6, 7)}},
        {"QinQ", {macs + hex("88a8 0001 8100 0002 0800") + inner4}},
        {"SNAP", {macs + hex("0040 aaaa03 000000 0800") + inner4}},
        {"MPLS", {macs + hex("8847 00001040 00002140") + inner4}},
        {"MPLS pseudowire", {macs + hex("8847 00002140 00000000") + ethernet(inner4)}},
        {"NSH", {macs + hex("894f 0fc3 0201 00000101 00000000") + inner4}},
        {"PPPoE", {macs + hex("8864 1100 0001 0040 0057") + inner6}},
        {"raw IPv4", {inner4, LinkType::raw_ip}},
        {"raw IPv6", {inner6, LinkType::raw_ip}},
        {"loopback", {hex("1e000000") + inner6, LinkType::loopback}},
        {"cooked", {std::string(14, '\0') + hex("0800") + inner4, LinkType::linux_cooked}},
        {"cooked v2", {hex("0800") + std::string(18, '\0') + inner4, LinkType::linux_cooked_v2}},
        {"PPP", {hex("ff03 0021") + inner4, LinkType::ppp}},
        {"HDLC", {hex("0f00 0800") + inner4, LinkType::cisco_hdlc}},
        {"IP in IP", in_ip(4, inner4)},
        {"IPv6 in IP", in_ip(41, inner6)},
        {"GRE", in_ip(47, hex("b000 0800 00000000 00000001 00000002") + inner4)},
        {"PPTP", in_ip(47, hex("3081 880b 00000000 00000001 00000002 21") + inner4)},
        {"ERSPAN I", in_ip(47, hex("0000 88be") + ethernet(inner4))},
        {"ERSPAN II", in_ip(47, hex("1000 88be 00000001 10000000 00000000") + ethernet(inner4))},
        {"ERSPAN III",
         in_ip(47, hex("1000 22eb 00000001 20000000 00000000 00000000") + ethernet(inner4))},
        {"VXLAN", in_udp(4789, hex("08000000 00000100") + ethernet(inner4))},
        {"Geneve", in_udp(6081, hex("0100 6558 00000100 00000000") + ethernet(inner4))},
        {"GTP-U", in_udp(2152, hex("34ff 0000 00000001 0000 00 85 01 0000 00") + inner4)},
        {"GTP version 0", in_udp(3386, hex("1eff 0000") + std::string(16, '\0') + inner4)},
        {"Teredo", in_udp(3544, hex("0000 0000 00000000") + inner6)},
    };
}

TEST(Decode, FindsThePacketInEveryWrapping) {
    const auto rules = compile_text(needle_rule);
    for (const auto& [name, wrapped] : wrappings()) {
        Sensor sensor(rules);
        sensor.send_frame(wrapped.frame, wrapped.link);
        EXPECT_EQ(sensor.sids(), Sids{1}) << name;
        EXPECT_EQ(sensor.counters().bad_checksums, 0) << name;
    }
}

// The sanitizers judge this one.
TEST(Decode, ForwardsWhateverIsCutOrSpoilt) {
    Sensor sensor(needle_rule, {.is_inline = true});
    for (const auto& [name, wrapped] : wrappings()) {
        for (std::size_t at = 0; at < wrapped.frame.size(); ++at) {
            EXPECT_EQ(sensor.send_frame(wrapped.frame.substr(0, at), wrapped.link),
                      Verdict::forward);
            for (const char byte : {'\0', '\x0C', '\xFF'})
                sensor.send_frame(std::string(wrapped.frame).replace(at, 1, 1, byte), wrapped.link);
        }
    }
}

TEST(Decode, CountsEachDefectByKind) {
    const auto spoilt = [](std::string packet, std::size_t at, const char* bytes) {
        return ethernet(packet.replace(at, hex(bytes).size(), hex(bytes)));
    };
    const std::map<Defect, std::string> frames{
        {Defect::link_header_truncated, macs},
        {Defect::ip_version_wrong, macs + hex("0800") + inner6},
        {Defect::ip_header_truncated, ethernet(inner4.substr(0, 19))},
        {Defect::ip_length_below_header, spoilt(inner4, 2, "0010")},
        {Defect::ip_payload_truncated, ethernet(inner6.substr(0, 45))},
        {Defect::ipv6_extension_truncated, ethernet(ip(v6, 0, hex("1101 000000000000")))},
        {Defect::fragment_too_long, ethernet(ip({.fragment = 0x1FFF}, 17, "123456789"))},
        {Defect::fragment_misaligned, ethernet(ip(v6, 44, hex("1100 0001 00000001") + "123"))},
        {Defect::tcp_header_truncated, spoilt(tcp({}, {}), 32, "60")},
        {Defect::tcp_offset_below_header, spoilt(tcp({}, {}), 32, "40")},
        {Defect::udp_header_truncated, ethernet(ip({}, 17, "1234567"))},
        {Defect::udp_length_below_header, spoilt(inner4, 24, "0007")},
        {Defect::udp_payload_truncated, spoilt(inner4, 24, "00ff")},
        {Defect::icmp_header_truncated, ethernet(icmp({}, 8, 0, "12"))},
    };
    EXPECT_EQ(frames.size(), defect_count);
    for (const auto& [defect, frame] : frames) {
        Sensor sensor(needle_rule);
        sensor.send_frame(frame);
        EXPECT_EQ(sensor.counters().defects[static_cast<std::size_t>(defect)], 1)
            << static_cast<int>(defect);
        EXPECT_GT(sensor.counters().uninspected_bytes, 0);
    }
}

TEST(Decode, InspectsTheLargestDatagramToItsEnd) {
    const std::string packet = udp({}, 1, 2, std::string(65501, '.') + "needle");
    Sensor sensor(needle_rule);
    sensor.send(packet);
    for (const std::string& fragment : fragments(packet, 1480)) sensor.send(fragment);
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
    EXPECT_EQ(sensor.counters().bad_checksums, 0);
}

TEST(Decode, BoundsTheDepthOfTunnels) {
    std::string packet = inner4;
    for (int depth = 0; depth < 9; ++depth) packet = ip(outer, 4, packet);
    Sensor sensor(needle_rule, {.is_inline = true, .fail = Fail::closed});
    EXPECT_EQ(sensor.send(packet), Verdict::limit);
    EXPECT_EQ(sensor.hits(Limit::tunnel_depth), 1);
}

TEST(Decode, APacketThatLooksLikeATunnelIsAlsoInspectedAsItIs) {
    Sensor sensor(R"(alert udp any any -> any 4789 (content:"needle"; sid:1;))");
    sensor.send_frame(wrappings().at("VXLAN").frame);
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Checksums, BadOnesAreCountedAndOnRequestDropped) {
    for (std::string packet :
         {udp({}, 1, 2, "needle."), udp(v6, 1, 2, "needle" + std::string(99, '.'))}) {
        packet.back() = '!';
        Sensor counting(needle_rule, {.is_inline = true});
        EXPECT_EQ(counting.send(packet), Verdict::forward);
        EXPECT_EQ(counting.counters().bad_checksums, 1);
        EXPECT_EQ(counting.sids(), Sids{1});
        Sensor strict(needle_rule, {.is_inline = true, .skip_bad_checksums = true});
        EXPECT_EQ(strict.send(packet), Verdict::bad_checksum);
        EXPECT_EQ(strict.sids(), Sids{});
        Sensor tolerant(needle_rule, {.is_inline = true,
                                      .skip_bad_checksums = true,
                                      .tolerated = bit(Anomaly::bad_checksum)});
        EXPECT_EQ(tolerant.send(packet), Verdict::forward);
        EXPECT_EQ(tolerant.sids(), Sids{1});
    }
}

TEST(Checksums, ABadHeaderOnTheLastFragmentCountsOnce) {
    auto pieces = fragments(udp({}, 1, 2, "a needle"), 8);
    pieces.back()[10] ^= 1;
    Sensor sensor(needle_rule);
    for (const std::string& piece : pieces) sensor.send(piece);
    EXPECT_EQ(sensor.counters().bad_checksums, 1);
    EXPECT_EQ(sensor.sids(), Sids{1});
}

Packet decoded(const Reply& reply) {
    Packet packet;
    EXPECT_TRUE(decode_packet(strip_links(Frame{reply.bytes}).value(), packet));
    EXPECT_TRUE(checksums_hold(packet));
    return packet;
}

TEST(Reject, ResetsBothEndsWithTheNumbersThatTheyExpect) {
    for (const IpHeader& header : {IpHeader{}, v6}) {
        Sensor sensor(R"(reject tcp any any -> any any (content:"no"; sid:1;))",
                      {.is_inline = true});
        EXPECT_EQ(sensor.send_frame(ethernet(tcp(header, {.seq = 100, .ack = 500}, "no"), 7)),
                  Verdict::rule);
        ASSERT_EQ(sensor.replies.size(), 2);
        const Packet back = decoded(sensor.replies[0]);
        EXPECT_TRUE(sensor.replies[0].goes_back && back.has(tcp_flag::rst));
        EXPECT_EQ(std::tie(back.seq, back.destination.port, back.vlan),
                  std::make_tuple(500, 40000, 7));
        EXPECT_EQ(sensor.replies[0].bytes[5], 1);
        const Packet onward = decoded(sensor.replies[1]);
        EXPECT_EQ(std::tie(onward.seq, onward.destination.port), std::make_tuple(100, 80));
    }
}

TEST(Reject, AnswersADatagramWithIcmpAndOnlyInline) {
    const std::string rejects = "reject udp any any -> any any (sid:1;)";
    for (const std::string& packet : {inner4, inner6}) {
        Sensor sensor(rejects, {.is_inline = true});
        sensor.send(packet);
        ASSERT_EQ(sensor.replies.size(), 1);
        EXPECT_EQ(as_text(decoded(sensor.replies[0]).payload), packet.substr(0, packet.size() - 6));
        Sensor passive(rejects);
        passive.send(packet);
        EXPECT_TRUE(passive.replies.empty());
    }
}

}  // namespace
}  // namespace fyke::testing
