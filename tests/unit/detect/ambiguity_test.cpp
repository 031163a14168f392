// Traffic that could make the sensor and the receiver see different things.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/segments.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace tcp_flag;
using enum Direction;

const std::string blocks_word = R"(block ip any any -> any any (content:"attack"; sid:1;))";
const std::string blocks_uri = R"(block http (http_uri; content:"/attack"; sid:1;))";
const std::string bad_request = "GET /attack HTTP/1.1\r\nHost: h\r\n\r\n";

Verdict last_verdict(const std::string& rules, const std::vector<std::string>& packets,
                     Fail fail = Fail::open) {
    Sensor sensor(rules, {.is_inline = true, .fail = fail});
    Verdict verdict = Verdict::forward;
    for (const std::string& packet : packets) verdict = sensor.send(packet);
    return verdict;
}

TEST(Ambiguity, NoFragmentFollowsOneThatWasDropped) {
    const auto bad = fragments(udp({}, 1, 2, "12345attack12345"), 16);
    const std::string altered = bad[1].substr(0, bad[1].size() - 1) + "!";
    EXPECT_NE(last_verdict(blocks_word, {bad[0], bad[1], bad[1]}), Verdict::forward);
    EXPECT_NE(last_verdict(blocks_word, {bad[0], bad[1], altered}), Verdict::forward);
    const auto next = fragments(udp({}, 3, 4, "12345678fine1234"), 16);
    EXPECT_EQ(last_verdict(blocks_word, {bad[0], bad[1], next[0], next[1]}), Verdict::forward);
}

TEST(Ambiguity, AnAnsweredHandshakeCountsWhateverCameBeforeIt) {
    const std::vector<std::vector<std::string>> preludes{
        {from_client(syn, 900'000, "x")},
        {from_client(syn | ack, 1)},
        {from_client(syn, 900'000), from_server(syn | ack, 7, "", 900'001),
         from_client(ack, 900'001)}};
    for (std::vector<std::string> packets : preludes) {
        packets.insert(packets.end(), {from_client(syn, 1000), from_client(syn, 2000),
                                       from_server(syn | ack, 5000, "", 1001),
                                       from_client(ack, 1001, bad_request)});
        EXPECT_EQ(last_verdict(blocks_uri, packets), Verdict::rule);
    }
}

TEST(Ambiguity, AResetAndASynDoNotLiftABlock) {
    const std::string request = from_client(ack, 1001, bad_request);
    Sensor sensor(R"(drop http (http_uri; content:"/attack"; sid:1;))", {.is_inline = true});
    sensor.send(request);
    sensor.send(from_client(rst, 1001 + static_cast<std::uint32_t>(bad_request.size())));
    sensor.send(from_client(syn, 900'000));
    EXPECT_EQ(sensor.send(request), Verdict::rule);
}

TEST(Ambiguity, AnEndThatTheReceiverIgnoredHidesNoMatch) {
    for (const std::string& rules : {blocks_word, blocks_uri})
        for (const std::uint8_t end : {rst, std::uint8_t{fin | ack}})
            EXPECT_NE(last_verdict(rules, {from_client(ack, 1001, bad_request.substr(0, 8)),
                                           from_client(end, 1009),
                                           from_client(ack, 1009, bad_request.substr(8))}),
                      Verdict::forward);
}

TEST(Ambiguity, BytesFromBeforeAPickUpAreTriedAloneAndAreALimitHit) {
    const std::string later = from_client(ack, 1010, "x");
    EXPECT_EQ(last_verdict(blocks_word, {later, from_client(ack, 1001, "attack...xy")}),
              Verdict::rule);
    EXPECT_EQ(last_verdict(blocks_uri, {later, from_client(ack, 1001, "GET /a")}, Fail::closed),
              Verdict::limit);
    EXPECT_EQ(last_verdict(blocks_uri, {later, from_client(ack, 1009, "?")}, Fail::closed),
              Verdict::forward);
}

TEST(Ambiguity, HttpIsFoundBehindBlanksAndJunk) {
    std::string blank_lines;
    for (int i = 0; i < 700; ++i) blank_lines += "\r\n";
    for (const std::string& request :
         {blank_lines + bad_request,
          "PUT http://h/attack?" + std::string(1100, 'a') + " HTTP/1.1\r\n\r\n",
          "GET / HTTP/1.1\r\n\r\n\1\2\r\n" + bad_request})
        EXPECT_EQ(sids_for_any_cut(blocks_uri, {request}), Sids{1});
}

TEST(Ambiguity, AnIpv6DatagramOfLengthZeroIsReadToItsEnd) {
    std::string packet = udp({"2001:db8::1", "2001:db8::2"}, 1, 2, "attack");
    packet.replace(44, 2, big(0, 2));
    EXPECT_EQ(last_verdict(blocks_word, {packet}), Verdict::rule);
}

TEST(Cuts, AHeaderTestDoesNotKeepARegexToOneSegment) {
    EXPECT_EQ(last_verdict(R"(block tcp any any -> any any (flags:A+; pcre:"/[0-9]{8}/"; sid:1;))",
                           {from_client(ack, 1, "1234"), from_client(ack, 5, "5678")}),
              Verdict::rule);
}

TEST(Cuts, ASecondMatchWithEdgesIsFoundAcrossACut) {
    Sensor sensor(R"(alert tcp any any -> any any (pcre:"/\battack\b/"; sid:1;))");
    Connection connection;
    for (const char* bytes : {"an attack.", "an att", "ack."})
        sensor.send(connection.client(bytes));
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
}

TEST(Cuts, AnEarlySegmentThatIsSentAgainLongerAlertsOnce) {
    Sensor sensor(R"(alert tcp any any -> any any (content:"attack"; sid:1;))");
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.at(to_server, 4, "attack"));
    sensor.send(connection.at(to_server, 4, "attack.."));
    sensor.send(connection.at(to_server, 0, "...."));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Cuts, AnEarlyMatchThatWasDroppedDoesNotExcuseAnother) {
    Sensor sensor(R"(drop tcp any any -> any any (content:"attack"; sid:1;))", {.is_inline = true});
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.at(to_server, 0, "att"));
    EXPECT_EQ(sensor.send(connection.at(to_server, 20, "attack")), Verdict::rule);
    EXPECT_EQ(sensor.send(connection.at(to_server, 3, "ack")), Verdict::rule);
}

TEST(Cuts, PassExcusesTheRestOfItsMessage) {
    const std::string rules = R"(pass http (http_uri; content:"/ok"; sid:1;)
        block http (http_header; content:"bad"; sid:2;)
        block http (http_client_body; content:"bad"; sid:3;))";
    const std::string rest = " HTTP/1.1\r\nX: bad\r\nContent-Length: 3\r\n\r\nbad";
    Sensor sensor(rules, {.is_inline = true});
    Connection connection;
    for (const char byte : "POST /ok" + rest)
        ASSERT_EQ(sensor.send(connection.client({&byte, 1})), Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client("POST /" + rest)), Verdict::rule);
}

TEST(Bounds, BrotliWindowsLeaveRoomForOtherFlows) {
    Sensor sensor(blocks_uri + R"(
        alert http (file_data; content:"x"; sid:2;))",
                  {.is_inline = true, .limits = {.memory = 128 << 20}});
    const std::string asks_for_16_mib = little(0xFFFFFFCF, 4) + "x";
    for (std::uint16_t port = 1000; port < 1010; ++port)
        sensor.send(Connection(80, port).client(
            "POST / HTTP/1.1\r\nContent-Encoding: br\r\nContent-Length: 99\r\n\r\n" +
            asks_for_16_mib));
    EXPECT_GT(sensor.hits(Limit::memory), 0);
    EXPECT_EQ(sensor.send(Connection().client("GET /%61ttack HTTP/1.1\r\n\r\n")), Verdict::rule);
}

TEST(Bounds, MessagesThatOnePacketLetsThroughCountAsMemory) {
    Sensor sensor(blocks_word, {.limits = {.memory = 2 << 20}});
    Connection connection(53);
    connection.open(sensor);
    for (std::size_t at = 2; at < 50'000; at += 1000)
        sensor.send(connection.at(to_server, at, std::string(1000, '\0')));
    sensor.send(connection.at(to_server, 0, big(0, 2)));
    EXPECT_GT(sensor.hits(Limit::memory), 0);
}

TEST(Bounds, StartingOverForEachByteRunsOutOfSteps) {
    Sensor sensor(
        R"(alert tcp any any -> any any (content:"u="; pcre:"/^[^\n]*\d\d[a-f]{3}/R"; sid:1;))");
    Connection connection;
    std::string many;
    for (int i = 0; i < 700; ++i) many += "u=";
    sensor.send(connection.client(many));
    EXPECT_EQ(sensor.hits(Limit::rule_steps), 0);
    for (int i = 0; i < 20; ++i) sensor.send(connection.client("x"));
    EXPECT_EQ(sensor.hits(Limit::rule_steps), 1);
}

TEST(Bounds, BacktrackingSharesOneBudgetOverAllStarts) {
    Sensor sensor(R"(alert udp any any -> any any (pcre:"/(a|b).*\1c/"; sid:1;))",
                  {.limits = {.regex_steps = 10'000}});
    sensor.send(udp({}, 1, 2, std::string(1000, 'a') + "bc"));
    EXPECT_EQ(sensor.hits(Limit::regex_steps), 1);
}

}  // namespace
}  // namespace fyke::testing
