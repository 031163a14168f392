// No start line that a peer would take may keep a message from the HTTP parser.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

const std::string head_rule =
    R"(alert http (http_uri; content:"/a"; http_header; content:"b"; sid:1;))";
const std::string body_is_blocked = R"(block http (file_data; content:"attack"; sid:1;))";

TEST(RequestLine, MayHaveAnyBlanksWithinAndAround) {
    for (const char blank : {' ', '\t', '\v', '\f'}) {
        std::string request = "_PUT_/%61_HTTP/1.1_\r\nX: b\r\n\r\n";
        std::ranges::replace(request, '_', blank);
        EXPECT_EQ(sids_for_any_cut(head_rule, {request + request}), (Sids{1, 1}));
    }
}

TEST(RequestLine, CannotPassForAnotherService) {
    for (const std::string start :
         {"OPTIONS sip://h/", "PUT sip:h", "PUT / SIP/2.0", "HELO /", "EHLO /", "SSH-2.0-x /"})
        EXPECT_EQ(
            sids_for_any_cut(head_rule, {start + " HTTP/1.1\r\n\r\n" + http_get("/a", "X: b\r\n")}),
            Sids{1})
            << start;
}

// The verdict on the last turn.
Verdict verdict_on(const Dialogue& dialogue, bool is_picked_up = false) {
    Sensor sensor(body_is_blocked, {.is_inline = true});
    Connection connection;
    if (!is_picked_up) connection.open(sensor);
    Verdict verdict = Verdict::forward;
    Direction speaker = Direction::to_server;
    for (const std::string& turn : dialogue) {
        verdict = sensor.send(connection.next(speaker, turn));
        speaker = opposite(speaker);
    }
    return verdict;
}

TEST(StatusLine, IsNotHiddenByJunkThatCameUnasked) {
    const std::string get = http_get("/");
    for (Dialogue dialogue : {Dialogue{"", "x", get},
                              {get.substr(0, 8), "x", get.substr(8)},
                              {get, http_ok("") + "x", get}}) {
        dialogue.push_back(http_ok("benign"));
        EXPECT_EQ(verdict_on(dialogue), Verdict::forward);
        dialogue.back() = http_ok("attack");
        EXPECT_EQ(verdict_on(dialogue), Verdict::rule);
        dialogue.back() = "y" + http_ok("attack");
        EXPECT_EQ(verdict_on(dialogue), Verdict::rule);
    }
}

TEST(StatusLine, IsNotMissedInADownloadThatWasPickedUp) {
    const std::string part(1000, '\x90');
    EXPECT_EQ(verdict_on({"", part, http_get("/next"), part}, true), Verdict::forward);
}

}  // namespace
}  // namespace fyke::testing
