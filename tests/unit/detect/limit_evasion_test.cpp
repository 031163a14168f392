// Limits that a sender brings on itself.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

const std::string padded_head = http_get("/", "X: " + std::string(70'000, '.') + "\r\nY: bad\r\n");

std::uint64_t limit_drops(const std::string& rules, const std::string& request,
                          const PipelineOptions& options = {.is_inline = true}) {
    Sensor sensor(rules, options);
    play_dialogue(sensor, {request, http_ok("")}, 1400, 80);
    const auto& drops = sensor.counters().drops;
    const std::uint64_t count = drops[static_cast<std::size_t>(Verdict::limit)];
    EXPECT_EQ(drops[static_cast<std::size_t>(Verdict::blocked_flow)] > 0, count > 0);
    return count;
}

TEST(LimitEvasion, BlocksTheFlowOnlyIfABlockingRuleCouldHaveMatched) {
    const std::string header = R"(http_header; content:"Y: bad";)";
    const std::string blocks = "block http (" + header + "sid:1;)";
    EXPECT_EQ(limit_drops(blocks, padded_head), 1);
    EXPECT_EQ(limit_drops(blocks, padded_head, {.is_inline = true, .drops_limit_evasion = false}),
              0);
    EXPECT_EQ(limit_drops(blocks, padded_head, {}), 0);
    EXPECT_EQ(limit_drops("alert http (" + header + "sid:1;)", padded_head), 0);
    EXPECT_EQ(limit_drops("block tcp any any -> 10.9.9.9 any (" + header + "sid:1;)", padded_head),
              0);
    EXPECT_EQ(limit_drops(R"(block http (http_stat_code; content:"9"; sid:1;))", padded_head), 0);
    EXPECT_EQ(limit_drops(blocks + "\npass ip 10.0.0.1 any -> any any (sid:2;)", padded_head), 0);
    EXPECT_EQ(limit_drops("alert http (" + header + R"(flowbits:set,b; sid:1;)
                          block http (http_stat_code; content:"2"; flowbits:isset,b; sid:2;))",
                          padded_head),
              1);
}

TEST(LimitEvasion, SparesAFlowIfTheRulesHaveSeenAllThatTheyRead) {
    const std::string raw = R"(block tcp any any -> any any (content:"never"; sid:1;))";
    const std::string padding = "X: " + std::string(70'000, '.') + "\r\n";
    EXPECT_EQ(limit_drops(raw, padded_head), 0);
    EXPECT_EQ(
        limit_drops(raw, http_post(deflated("never"), padding + "Content-Encoding: gzip\r\n")), 1);

    Sensor sensor(R"(block http (http_uri; content:"/never"; sid:1;))", {.is_inline = true});
    play_dialogue(sensor, {http_get("/"), http_ok("", padding)}, 1400, 80);
    EXPECT_EQ(sensor.counters().dropped(), 0);
}

TEST(LimitEvasion, CoversEachLimitOfAParser) {
    std::string many_requests, deep_parts, bomb;
    for (int i = 0; i < 320; ++i) bomb += std::string(20'000, '.') + "x";
    for (int i = 0; i < 5000; ++i) many_requests += http_get("/");
    for (int i = 0; i < 20; ++i)
        deep_parts += "--b" + std::to_string(i) + "\r\nContent-Type: multipart/x; boundary=b" +
                      std::to_string(i + 1) + "\r\n\r\n";
    for (const std::string& request :
         {many_requests, http_post(deep_parts, "Content-Type: multipart/x; boundary=b0\r\n"),
          http_post(deflated(deflated(bomb)), "Content-Encoding: gzip, gzip\r\n")})
        EXPECT_EQ(limit_drops(R"(block http (file_data; content:"bad"; sid:1;))", request), 1);
}

TEST(LimitEvasion, CoversARegexThatRunsOutOfSteps) {
    const std::string costly = R"( tcp any any -> any any (pcre:"/^(a|aa)+(b|c)\2/"; sid:1;))";
    const std::string other = "\nblock tcp any any -> any any (content:\"bad\"; sid:2;)";
    EXPECT_EQ(limit_drops("block" + costly, std::string(60, 'a') + "bc"), 1);
    EXPECT_EQ(limit_drops("alert" + costly + other, std::string(60, 'a') + "bc"), 0);
}

TEST(LimitEvasion, ASegmentThatFindsNoRoomMayComeAgain) {
    Sensor sensor(R"(block tcp any any -> any any (content:"attack"; sid:1;))",
                  {.is_inline = true, .limits = {.stream_bytes = 4096}});
    Connection connection;
    connection.open(sensor);
    const auto send = [&](std::size_t offset, const std::string& text) {
        return sensor.send(connection.at(Direction::to_server, offset, text));
    };
    EXPECT_EQ(send(5000, "att"), Verdict::limit);
    for (std::size_t offset = 0; offset < 5000; offset += 1000) {
        EXPECT_EQ(send(offset, std::string(1000, '.')), Verdict::forward);
        connection.sent.to_server += 1000;
        sensor.send(connection.server(""));
    }
    EXPECT_EQ(send(5000, "att"), Verdict::forward);
    EXPECT_EQ(send(5003, "ack"), Verdict::rule);
}

TEST(LimitEvasion, IsNotWhatOrdinaryTrafficDoes) {
    const std::string rules = R"(block http (file_data; content:"bad"; sid:1;))";
    Sensor one_sided(rules, {.is_inline = true, .limits = {.stream_bytes = 4096}});
    Connection requests;
    for (int i = 0; i < 300; ++i) one_sided.send(requests.client(http_get("/")));
    EXPECT_EQ(one_sided.counters().dropped(), 0);

    // The first segment of a compressed download comes last, and releases all of it.
    Sensor late(rules, {.is_inline = true, .limits = {.decompressed = 2 << 20}});
    const std::string answer =
        http_ok(deflated(std::string(5 << 20, '.') + "bad"), "Content-Encoding: gzip\r\n");
    Connection connection;
    connection.open(late);
    late.send(connection.at(Direction::to_client, 100, answer.substr(100)));
    EXPECT_EQ(late.send(connection.at(Direction::to_client, 0, answer.substr(0, 100))),
              Verdict::rule);
}

TEST(Backtracking, IsPaidForByTheFlowThatNeedsIt) {
    Sensor sensor(R"(alert udp any any -> any any (pcre:"/(a|b).*\1c/"; sid:1;))",
                  {.limits = {.regex_steps = 100'000}});
    const std::string costly = std::string(200, 'a') + "bcc" + "bbc";
    const auto alerts = [&](std::uint16_t port, const std::string& text) {
        sensor.alerts.clear();
        sensor.send(udp({}, port, 2, text));
        return sensor.alerts.size();
    };
    for (int i = 0; i < 100 && sensor.hits(Limit::regex_steps) == 0; ++i) alerts(1, costly);
    EXPECT_EQ(sensor.hits(Limit::regex_steps), 1);
    EXPECT_EQ(alerts(7, costly), 1);
    EXPECT_EQ(alerts(1, costly), 0);
    alerts(1, std::string(2000, '.'));
    EXPECT_EQ(alerts(1, costly), 1);
}

TEST(Overload, CutsCostlyWorkShortAndDropsNothingForIt) {
    const std::string rules = R"(block tcp any any -> any 7 (pcre:"/(a|b).*\1c/"; sid:1;)
                                 block http (file_data; content:"bad"; sid:2;))";
    const auto body = [](std::size_t size) {
        return http_post(deflated(std::string(size, '.') + "bad"), "Content-Encoding: gzip\r\n");
    };
    const auto verdict = [&](std::uint16_t port, const std::string& text, bool is_overloaded) {
        Sensor sensor(rules, {.is_inline = true});
        sensor.is_overloaded = is_overloaded;
        Connection connection(port);
        connection.open(sensor);
        const Verdict given = sensor.send(connection.client(text));
        EXPECT_EQ(sensor.hits(port == 7 ? Limit::regex_steps : Limit::decompressed),
                  given == Verdict::forward ? 1 : 0);
        return given;
    };
    for (const bool is_overloaded : {false, true}) {
        const Verdict if_costly = is_overloaded ? Verdict::forward : Verdict::rule;
        EXPECT_EQ(verdict(7, "abccbbc", is_overloaded), Verdict::rule);
        EXPECT_EQ(verdict(7, std::string(300, 'a') + "bccbbc", is_overloaded), if_costly);
        EXPECT_EQ(verdict(80, body(50'000), is_overloaded), Verdict::rule);
        EXPECT_EQ(verdict(80, body(500'000), is_overloaded), if_costly);
    }
}

TEST(Overload, SparesAnOrdinaryDownloadWhoseFirstSegmentComesLast) {
    std::string page;
    for (std::uint32_t i = 0; page.size() < 200'000; ++i)
        page += "<li>" + std::to_string(i * 2654435761U) + "</li>";
    const std::string answer = http_ok(deflated(page + "bad"), "Content-Encoding: gzip\r\n");
    Sensor sensor(R"(block http (file_data; content:"bad"; sid:1;))", {.is_inline = true});
    sensor.is_overloaded = true;
    Connection connection;
    connection.open(sensor);
    for (std::size_t at = 1400; at < answer.size(); at += 1400)
        sensor.send(connection.at(Direction::to_client, at, answer.substr(at, 1400)));
    EXPECT_EQ(sensor.send(connection.at(Direction::to_client, 0, answer.substr(0, 1400))),
              Verdict::rule);
}

}  // namespace
}  // namespace fyke::testing
