// The keywords of HTTP/2's frames, malformed frames, and broken prefaces.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "tests/support/http2.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::h2::frames {
namespace {

std::string rule(const std::string& options, int sid = 1) {
    return fmt::format("alert http2 any any -> any any ({} sid:{};)\n", options, sid);
}

const std::string post = headers(1, request("/a", {{"x", "y"}}, "POST"));

// Each option, with frames that fire it and frames that do not.
std::vector<std::array<std::string, 3>> cases() {
    const auto setting = [](unsigned id, unsigned value) {
        return frame(4, 0, 0, big(9, 2) + big(7, 4) + big(id, 2) + big(value, 4));
    };
    const auto resized = [](std::size_t size) {
        const std::string bytes =
            integer(0, 5, 0x20) + integer(size, 5, 0x20) + block(request("/"));
        return frame(1, 0, 1, bytes.substr(0, 2)) + frame(9, end_headers, 1, bytes.substr(2));
    };
    const auto weighted = [](unsigned weight) {
        return frame(1, end_headers | priority | padded, 1,
                     big(0, 5) + big(weight, 1) + block(request("/")));
    };
    return {
        {"http2.frametype:GOAWAY;", frame(7, 0, 0, big(0, 8)), reset(1)},
        {"http2.frametype:data;", post + data(1, "a") + data(1, "b", end_stream), post},
        {"http2.errorcode: CANCEL;", reset(1), frame(3, 0, 1, big(1, 4))},
        {"http2.errorcode:CANCEL;", frame(7, 0, 0, big(8, 8)),
         frame(7, 0, 0, big(8, 4) + big(0, 4))},
        {"http2.priority:32-64;", frame(2, 0, 3, big(33, 5)), frame(2, 0, 3, big(32, 5))},
        {"http2.priority: >250;", weighted(255), weighted(15)},
        {"http2.window:>65535;", frame(8, 0, 0, big(65536, 4)), frame(8, 0, 0, big(0x80000001, 4))},
        {"http2.size_update:1234;", resized(1234), resized(1235)},
        {"http2.settings:SETTINGS_ENABLE_PUSH=0;", setting(2, 0), setting(2, 1)},
        {"http2.settings: settings_header_table_size > 4096;", setting(1, 4097), setting(3, 4097)},
        {"http2.settings:SETTINGS_MAX_FRAME_SIZE;", setting(5, 0), setting(4, 0)},
        {R"(http2.frametype:RSTSTREAM; http.uri; content:"/a"; http.header; content:"x: y";)",
         post + data(1, "a") + reset(1), post + reset(3)}};
}

const KeywordExamples examples([] {
    const auto packets_of = [](const std::string& sent) {
        Connection connection;
        Packets packets = connection.handshake();
        packets.push_back(connection.client(start + sent));
        return packets;
    };
    std::vector<Example> all;
    for (const auto& [options, fires, silent] : cases())
        all.push_back({options, packets_of(fires), packets_of(silent)});
    return all;
});

TEST(Http2Frames, HaveTheSameFieldsForAnyCut) {
    for (const auto& [options, fires, silent] : cases()) {
        EXPECT_EQ(sids_for_any_cut(rule(options), {start + fires}), Sids{1}) << options;
        EXPECT_EQ(sids_for_any_cut(rule(options), {start + silent}), Sids{}) << options;
    }
}

TEST(Http2Frames, ChangeNothingForOtherRules) {
    const std::string rules = R"(
        alert http2 (http2.frametype:PING; sid:1;)
        alert http (http_version_match:"2.0"; sid:2;)
        alert http (http_trailer_test:field t, absent; sid:3;)
        alert http (http_num_trailers:<5; sid:4;)
        alert http (http_raw_body; content:"ab"; bufferlen:2; sid:5;))";
    EXPECT_EQ(sids_for_any_cut(rules, {start + post + data(1, "a") + frame(6, 0, 0, big(0, 8)) +
                                       data(1, "b", end_stream)}),
              (Sids{1, 2, 5}));
}

TEST(Http2Frames, MalformedOnesAreNamedAndStopNoRawRule) {
    const auto events_of = [](const std::string& sent) {
        Sensor sensor(R"(alert tcp any any -> any any (content:"evil"; sid:1;))");
        play_dialogue(sensor, {start + sent + frame(6, 0, 0, "evil....")}, 1400, 80);
        EXPECT_EQ(sensor.sids(), Sids{1});
        return sensor.events(Anomaly::http2_malformed);
    };
    EXPECT_EQ(events_of(post + data(1, "a") + reset(1) + frame(0x20, 0, 0, "unknown")), 0U);
    for (const std::string& odd : {frame(3, 0, 1, "a"), frame(4, 0, 0, "a"),
                                   frame(0, padded, 1, "a"), frame(1, end_headers, 1, entry(5))})
        EXPECT_EQ(events_of(odd), 1U);
}

const std::string uri_rule = R"(alert http (http_uri; content:"/evil"; sid:1;))";

TEST(Http2Preface, ABrokenOneHidesNoSecondOne) {
    const std::string broken = start.substr(0, 18) + "SX\r\n\r\n";
    EXPECT_EQ(sids_for_any_cut(uri_rule, {broken + start + get(1, "/evil")}), Sids{1});
    EXPECT_EQ(sids_for_any_cut(uri_rule, {start.substr(0, 18) + start + get(1, "/evil")}), Sids{1});
}

TEST(Http2Preface, ARequestThatStartsLikeOneKeepsItsFirstBytes) {
    EXPECT_EQ(sids_for_any_cut(R"(alert http (http_method; content:"POST"; sid:1;))",
                               {upgrade_request("/"), switching + settings, http_post("")}),
              Sids{1});
}

TEST(Http2Preface, NoCutChangesWhatFollowsAnyStart) {
    const auto rules =
        compile_text(uri_rule + "\n" + R"(alert http (http_stat_code; content:"200"; sid:2;))");
    const std::vector<std::string> pieces{"",
                                          "P",
                                          start.substr(0, 18),
                                          start.substr(0, 21) + "X\n",
                                          start + get(1, "/evil"),
                                          http_get("/evil")};
    const std::vector<Dialogue> openings{{"", ""},
                                         {"", settings},
                                         {"", settings + ok(1, "a")},
                                         {http_get("/"), http_ok("")},
                                         {upgrade_request("/"), switching + settings}};
    for (const Dialogue& opening : openings)
        for (const std::string& first : pieces)
            for (const std::string& second : pieces) {
                const Dialogue dialogue{opening[0], opening[1],
                                        first + second + start + get(3, "/evil"),
                                        settings + ok(3, "a")};
                const Sids whole = sids_of(rules, dialogue);
                for (const std::size_t size : {1U, 19U})
                    EXPECT_EQ(sids_of(rules, dialogue, size), whole)
                        << size << ' ' << ::testing::PrintToString(dialogue);
            }
}

}  // namespace
}  // namespace fyke::testing::h2::frames
