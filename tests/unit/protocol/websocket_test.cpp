#include "tests/support/websocket.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::ws {
namespace {

std::string rule(const std::string& options, int sid = 1, const std::string& action = "alert") {
    return fmt::format("{} websocket any any -> any any ({} sid:{};)\n", action, options, sid);
}

std::string payload_is(const std::string& bytes) {
    return fmt::format("websocket.payload; content:\"{}\"; bsize:{};", bytes, bytes.size());
}

Dialogue talk(const std::string& client, const std::string& server = "") {
    return {request, granted + server, client};
}

Packets packets_of(const std::string& client) {
    Connection connection;
    Packets packets = connection.handshake();
    packets.insert(packets.end(), {connection.client(request), connection.server(granted),
                                   connection.client(client)});
    return packets;
}

const KeywordExamples examples([] {
    const Packets one = packets_of(frame(fin | text, "hello", "abcd"));
    const Packets other = packets_of(frame(fin | comp | binary, deflated_hello()));
    return std::vector<Example>{
        {payload_is("hello"), one, other},          {"websocket.opcode:text;", one, other},
        {"websocket.mask:0x61626364;", one, other}, {"websocket.flags:fin,!comp;", one, other},
        {"websocket.flags:128;", one, other},       {"websocket.flags:&0x40!=0x40;", one, other},
        {"websocket.flags:&0x40=0x40;", other, one}};
});

TEST(WebSocket, UnmasksEachMessageOfAnyLength) {
    const std::string rules =
        rule(R"(websocket.payload; content:"evil"; endswith;)") +
        rule(R"(flow:to_client; websocket.opcode:binary; websocket.payload; content:"x";)", 2);
    const std::string client = frame(fin | text, "evil", "abcd") + frame(fin | text, "") +
                               frame(fin | text, "evil.", "abcd") +
                               frame(fin | text, std::string(301, '.') + "evil", "efgh");
    EXPECT_EQ(sids_for_any_cut(rules, talk(client, frame(fin | binary, "x"))), (Sids{1, 1, 2}));
    EXPECT_EQ(sids_of(compile_text(rules),
                      talk(frame(fin | text, std::string(70001, '.') + "evil", "abcd")), 9001),
              Sids{1});
}

TEST(WebSocket, JoinsFragmentsAroundAControlFrame) {
    const std::string rules =
        rule("websocket.opcode:text; websocket.flags:fin; " + payload_is("evil")) +
        rule("websocket.opcode:ping; " + payload_is("p"), 2) +
        rule("websocket.opcode:continuation;", 3);
    EXPECT_EQ(
        sids_for_any_cut(rules, talk(frame(text, "e", "abcd") + frame(fin | ping, "p", "1234") +
                                     frame(0, "vi", "efgh") + frame(fin, "l", "ijkl"))),
        (Sids{1, 2, 3}));
}

TEST(WebSocket, InflatesMessagesThatReferToEarlierOnes) {
    const std::string client = frame(comp | text, deflated_hello().substr(0, 3), "abcd") +
                               frame(fin, deflated_hello().substr(3), "efgh") +
                               frame(fin | text, "plain", "abcd") +
                               frame(fin | comp | text, deflated_repeat(), "abcd");
    EXPECT_EQ(
        sids_for_any_cut(rule(payload_is("Hello")) + rule(payload_is("plain"), 2), talk(client)),
        (Sids{1, 1, 2}));
}

TEST(WebSocket, BoundsWhatOnePacketInflatesTo) {
    Sensor sensor(rule(payload_is("x")), {.limits = {.decompressed = 1 << 16}});
    play_dialogue(sensor, talk(frame(fin | comp | text, deflated(std::string(1 << 20, 0), -15))),
                  1400, 80);
    EXPECT_EQ(sensor.hits(Limit::decompressed), 1U);
}

TEST(WebSocket, RawRulesSeeTheFramesAndHttpRulesDoNot) {
    const std::string rules = R"(
        alert tcp any any -> any 80 (content:"|81 04|evil"; service:http; sid:1;)
        alert tcp any any -> any any (content:"hidden"; sid:2;)
        alert http (http_raw_body; content:"evil"; sid:3;)
        alert http (file_data; content:"evil"; sid:4;)
        alert websocket (websocket.payload; content:"hidden"; sid:5;))";
    EXPECT_EQ(sids_for_any_cut(
                  rules, talk(frame(fin | text, "evil") + frame(fin | text, "hidden", "abcd"))),
              (Sids{1, 5}));
}

TEST(WebSocket, FindsTheServiceAnewIfNoFrameFollows) {
    EXPECT_EQ(sids_for_any_cut(R"(alert http (http_uri; content:"/evil"; sid:1;))",
                               talk(http_get("/evil"))),
              Sids{1});
}

TEST(WebSocket, BlocksThePacketThatCompletesAMatch) {
    Sensor sensor(rule(R"(websocket.payload; content:"evil";)", 1, "drop"), {.is_inline = true});
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.client(request));
    sensor.send(connection.server(granted));
    const std::string sent = frame(text, "evil and more", "abcd");
    EXPECT_EQ(sensor.send(connection.client(sent.substr(0, 9))), Verdict::forward);
    EXPECT_NE(sensor.send(connection.client(sent.substr(9, 1))), Verdict::forward);
}

TEST(WebSocket, NamesAMalformedFrameAndGoesOn) {
    const auto events_of = [](const std::string& odd) {
        Sensor sensor(rule(payload_is("evil")));
        play_dialogue(sensor, talk(frame(fin | text, "a") + odd + frame(fin | text, "evil")), 1400,
                      80);
        EXPECT_EQ(sensor.sids(), Sids{1});
        return sensor.events(Anomaly::websocket_malformed);
    };
    EXPECT_EQ(events_of(frame(text, "a") + frame(fin | ping, "") + frame(fin, "b")), 0U);
    for (const std::string& odd :
         {frame(fin | 3, "a"), frame(ping, ""), frame(fin | ping, std::string(126, 'p')),
          frame(fin, "a"), frame(text, "a"), frame(fin | comp | text, hex("07 07"))})
        EXPECT_EQ(events_of(odd), 1U) << odd;
}

}  // namespace
}  // namespace fyke::testing::ws
