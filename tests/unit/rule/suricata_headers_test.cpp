// Suricata's protocols in a rule's header, and its keywords for packets, flows and events.
#include <gmock/gmock.h>

#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::headers {
namespace {

using ::testing::HasSubstr;

IpHeader v6() { return {.source = "2001:db8::1", .destination = "2001:db8::2"}; }

Packets segment(const TcpHeader& header, const IpHeader& addresses = {}) {
    return {tcp(addresses, header)};
}

Packets syn_with_mss(std::uint16_t size) {
    return {ip({}, 6, hex("9c40 0050 00000000 00000000 6002 ffff 0000 0000 0204") + big(size, 2))};
}

Packets control(std::uint8_t type, const IpHeader& header = {}, const char* rest = "0000 0000") {
    return {icmp(header, type, 0, hex(rest))};
}

Packets spoilt(Packets packets, std::size_t byte) {
    packets[0][byte] ^= 1;
    return packets;
}

Packets overlap(const char* second) {
    Connection connection;
    Packets packets = connection.handshake();
    packets.push_back(connection.client("abc"));
    packets.push_back(connection.at(Direction::to_server, 0, second));
    return packets;
}

Example checksum(const std::string& keyword, const Packets& valid) {
    return {keyword + ":invalid;", spoilt(valid, valid[0].size() - 1), valid};
}

std::vector<Example> examples() {
    const Packets one = over_udp(9, {"a"}), two = over_udp(9, {"a", "b"}),
                  three = over_udp(9, {"a", "b", "c"});
    return {
        {"tcp.flags:S;", segment({.flags = tcp_flag::syn}), segment({})},
        {"tcp.seq:7;", segment({.seq = 7}), segment({.ack = 7})},
        {"tcp.ack:7;", segment({.ack = 7}), segment({.seq = 7})},
        {"tcp.window:!9;", segment({.window = 8}), segment({.window = 9})},
        {"tcp.mss:<536;", syn_with_mss(535), syn_with_mss(536)},
        {"tcp.mss:<536;", syn_with_mss(0), segment({.flags = tcp_flag::syn})},
        {"icmpv6.mtu:<1280;", control(2, v6(), "0000 04ff"), control(2, v6(), "0000 0500")},
        {"l3_proto:ipv6;", datagram("x", v6()), datagram("x")},
        {"ipv4-csum:invalid;", spoilt(datagram("x"), 8), datagram("x")},
        checksum("tcpv4-csum", segment({})),
        checksum("tcpv6-csum", segment({}, v6())),
        checksum("udpv4-csum", datagram("x")),
        checksum("udpv6-csum", datagram("x", v6())),
        checksum("icmpv4-csum", control(8)),
        checksum("icmpv6-csum", control(128, v6())),
        {R"(ipv4.hdr; content:"|05|"; offset:8; depth:1;)", datagram("x", {.ttl = 5}),
         datagram("x")},
        {R"(ipv6.hdr; content:"|11|"; offset:6; depth:1; bsize:40;)", datagram("x", v6()),
         segment({}, v6())},
        {R"(ip.src; content:"|0a 00 00 01|"; bsize:4;)", datagram("x"),
         datagram("x", IpHeader{}.reversed())},
        {R"(ip.dst; content:"|00 02|"; endswith; bsize:16;)", datagram("x", v6()), datagram("x")},
        {R"(tcp.hdr; content:"|02 04|"; offset:20;)", syn_with_mss(1), {tcp({}, {}, hex("0204"))}},
        {R"(udp.hdr; content:"|00 09|"; offset:4; depth:2;)", datagram("x"), datagram("xy")},
        {R"(udp.hdr; bsize:8; pkt_data; content:"x";)", datagram("x"), datagram("y")},
        {R"(icmpv4.hdr; content:"|08|"; startswith;)", control(8), control(8, v6())},
        {R"(icmpv6.hdr; content:"|80|"; startswith;)", control(128, v6()), control(128)},
        {"app-layer-protocol:http;", get("/"), over_tcp(80, {"SSH-2.0-x\r\n"})},
        {"app-layer-protocol:!http;", over_tcp(80, {"SSH-2.0-x\r\n"}), get("/")},
        {"app-layer-protocol:failed;", datagram("x"), query({"a.b"})},
        {"flow.age:0; flow.pkts_toclient:1;", two, one},
        {"flow.pkts:either,>1;", three, two},
        {"flow.pkts_toserver:2;", three, two},
        {"flow.pkts_toclient:1;", two, one},
        {"flow.bytes:toclient,43;", two, one},
        {"flow.bytes_toserver:>1kb;", datagram(std::string(983, 'x')),
         datagram(std::string(982, 'x'))},
        {"flow.bytes_toclient:>0;", two, one},
        {"app-layer-event:dns.malformed_data;",
         over_udp(53, {query({"a.b"})[0].substr(28), hex("0007 8180 0001 0000 0000 0000 05")}),
         query({"a.b"})},
        {"decode-event:udp.len_invalid;",
         {ip({}, 17, hex("0001 0002 0004 0000"))},
         {ip({}, 17, hex("0001 0002 0020 0000"))}},
        {"stream-event:reassembly_overlap_different_data;", overlap("abd"), overlap("abc")},
    };
}

const KeywordExamples registered(examples);

TEST(SuricataHeaders, TcpPktSeesOneSegmentAndTcpStreamJoinsThem) {
    const std::string rules = rule("alert tcp-pkt", R"(content:"ab";)", 1) +
                              rule("alert tcp-stream", R"(content:"ab";)", 2);
    EXPECT_EQ(sids_of(compile_text(rules), {"ab"}, 2), (Sids{1, 2}));
    EXPECT_EQ(sids_of(compile_text(rules), {"ab"}, 1), Sids{2});
    EXPECT_EQ(sids_raised(rules, datagram("ab")), Sids{});
}

TEST(SuricataHeaders, AProtocolCanNameAVersionOfIp) {
    const std::string rules = rule("alert ipv4", "", 4) + rule("alert ip6", "", 6) +
                              rule("alert icmpv4", "", 14) + rule("alert icmpv6", "", 16);
    EXPECT_EQ(sids_raised(rules, datagram("x")), Sids{4});
    EXPECT_EQ(sids_raised(rules, control(8)), (Sids{4, 14}));
    EXPECT_EQ(sids_raised(rules, control(128, v6())), (Sids{6, 16}));
}

TEST(SuricataHeaders, PortsCountInARuleForIpOrSctp) {
    EXPECT_TRUE(fires("alert ip any any -> any 2000", "", datagram("x")));
    EXPECT_FALSE(fires("alert ip any any -> any 2001", "", datagram("x")));
    const Packets sctp{ip({}, ip_protocol::sctp, hex("0001 0002 00000000 00000000"))};
    EXPECT_TRUE(fires("alert sctp any 1 -> any 2", "", sctp));
    EXPECT_FALSE(fires("alert sctp any 2 -> any 1", "", sctp));
}

TEST(SuricataHeaders, ARangeOfAddressesIncludesItsEnds) {
    for (const int host : {4, 5, 9, 10})
        EXPECT_EQ(fires("alert ip 10.0.0.5-10.0.0.9 any -> any any", "",
                        datagram("x", {.source = fmt::format("10.0.0.{}", host)})),
                  host == 5 || host == 9);
    for (const char* range : {"10.0.0.9-10.0.0.5", "::1-10.0.0.5", "10.0.0.5-9"})
        EXPECT_THAT(refusal("", fmt::format("alert ip {} any -> any any", range)),
                    HasSubstr("not a range of IP addresses"));
}

TEST(SuricataHeaders, ItsStockVariablesAreDefined) {
    EXPECT_TRUE(fires("alert udp $DC_SERVERS any -> any $MODBUS_PORTS", "", over_udp(502, {"x"})));
}

TEST(SuricataHeaders, ARuleForAServiceNeedsThatServiceOnAnyPort) {
    EXPECT_TRUE(fires("alert http", R"(content:"x";)", over_tcp(9, {http_get("/x")})));
    EXPECT_FALSE(fires("alert http", R"(content:"x";)", over_tcp(80, {"SSH-2.0-x\r\n"})));
}

TEST(SuricataHeaders, AFlowAges) {
    Sensor sensor(rule("alert udp", "flow.age:>9;"));
    for (const auto& [seconds, alerts] : {std::pair{0, 0}, {9, 0}, {1, 1}}) {
        sensor.now += std::chrono::seconds(seconds);
        sensor.send(datagram("x")[0]);
        EXPECT_EQ(sensor.alerts.size(), alerts);
    }
}

TEST(SuricataHeaders, AnEventThatFykeLacksIsNamed) {
    EXPECT_EQ(refusal("stream-event:wrong_thread;"),
              "fyke has no event that corresponds to 'wrong_thread'");
    EXPECT_EQ(refusal("engine-event:stream.reassembly_seq_gap;"), "loaded");
    EXPECT_THAT(refusal("app-layer-protocol:gopher;"), HasSubstr("no service 'gopher'"));
}

}  // namespace
}  // namespace fyke::testing::suricata::headers
