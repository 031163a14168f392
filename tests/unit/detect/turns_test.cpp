// Matches that the other side interrupts, or whose parts lie far apart.
#include <gtest/gtest.h>

#include <random>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

std::string raw_rule(const std::string& options, int sid = 1) {
    return "alert tcp any any -> any any (flow:to_server; " + options +
           " sid:" + std::to_string(sid) + ";)\n";
}

// The client's text, a key at a time, with each key echoed.
Dialogue typed(std::string_view text) {
    Dialogue dialogue;
    for (const char key : text) dialogue.insert(dialogue.end(), 2, std::string(1, key));
    return dialogue;
}

Sids sids_on_any_port(const std::string& rules, const Dialogue& dialogue) {
    return sids_of(compile_text(rules), dialogue, 1400, 7000);
}

TEST(Turns, AMatchGoesOnWhenTheOtherSideHasSpoken) {
    for (const char* options :
         {R"(content:"forbidden";)", R"(content:"for"; content:"den",distance 3,within 3;)",
          R"(content:"den"; content:"for";)", R"(pcre:"/f[a-z]{7}n/";)",
          R"(content:"for",depth 3; content:"bidden",within 6;)", R"(pcre:"/^forbid+en/";)",
          R"(content:"rb",offset 2,depth 2; byte_test:1,=,110,4,relative;)"})
        EXPECT_EQ(sids_on_any_port(raw_rule(options), typed("say forbidden!")), Sids{1}) << options;
}

TEST(Turns, OffsetsAndAbsencesCountFromTheStartOfATurn) {
    const std::string rules = raw_rule(R"(content:"quit",depth 4;)") +
                              raw_rule(R"(content:"quit"; content:!"hello";)", 2);
    EXPECT_EQ(sids_on_any_port(rules, {"hello there", "?", "quit"}), (Sids{1, 2}));
    EXPECT_EQ(sids_on_any_port(rules, {"hello there", "?", "qu", "?", "it"}), (Sids{1, 2}));
    EXPECT_EQ(sids_on_any_port(rules, {"hello qu", "?", "it"}), Sids{});
}

TEST(Turns, ALineStartsWithATurnOrAfterALineFeed) {
    const std::string rule = raw_rule(R"(content:"quit"; pcre:"/^quit now/m";)");
    for (const char* first : {"quit\n", "quit"}) {
        EXPECT_EQ(sids_on_any_port(rule, {first, "?", "quit\n", "?", "quit n", "?", "ow"}),
                  Sids{1});
        EXPECT_EQ(sids_on_any_port(rule, {first, "?", "I quit n", "?", "ow"}), Sids{});
    }
    EXPECT_EQ(sids_on_any_port(raw_rule(R"(content:"quit"; pcre:"/^quit now/";)"),
                               {"quit\n", "?", "quit n", "?", "ow"}),
              Sids{1});
}

TEST(Turns, ARelativeAbsenceIsTestedInEveryTurn) {
    const std::string rule =
        raw_rule(R"(content:"say"; content:!"no",within 3; content:"!",within 5;)");
    EXPECT_EQ(sids_on_any_port(rule, {"say no!", "?", "say ok", "?", "!"}), Sids{1});
    EXPECT_EQ(sids_on_any_port(rule, {"say no!", "?", "say no", "?", "!"}), Sids{});
}

TEST(Turns, LaterCommandsDoNotMakeALineLonger) {
    const std::string rule = raw_rule(R"(content:"USER "; isdataat:12,relative;)");
    EXPECT_EQ(sids_on_any_port(rule, {"USER a\n", "?", "PING 123456\n", "?", "PING 1\n"}), Sids{});
    EXPECT_EQ(sids_on_any_port(rule, {"USER a\n", "?", "USER abcdefg", "?", "hijklm"}), Sids{1});
    EXPECT_EQ(sids_on_any_port(rule, typed("hi\nUSER abcdefghijklm")), Sids{1});
}

TEST(Turns, EachMatchAlertsOnce) {
    for (const char* options : {R"(content:"word";)", R"(content:"word",depth 4;)"})
        EXPECT_EQ(sids_on_any_port(raw_rule(options), {"wo", "?", "rd", "?", "more", "?", "word"}),
                  (Sids{1, 1}));
}

TEST(Turns, PipelinedMailIsOneStream) {
    const Dialogue dialogue{"", "220 SMTP\r\n", "EHLO c\r\nMAIL FROM:<a>\r\nRCPT TO:<ev",
                            "250 Ok\r\n", "il>\r\n"};
    EXPECT_EQ(sids_for_any_cut(raw_rule(R"(content:"RCPT TO:<evil>";)"), dialogue, 25), Sids{1});
    EXPECT_EQ(
        sids_for_any_cut(raw_rule(R"(content:"<a>|0d 0a|RCPT";)"),
                         {"EHLO c\r\nMAIL FROM:<a>\r\n", "250 Ok\r\n", "RCPT TO:<b>\r\n"}, 25),
        Sids{1});
}

TEST(Turns, AReplyEndsACommandOrAnSshMessageOnlyIfThatIsWhole) {
    const auto rules = compile_text(raw_rule(R"(content:"one"; content:"two";)"));
    const auto ssh = [](const std::string& text) {
        return big(text.size() + 2, 4) + hex("0014") + text;
    };
    EXPECT_EQ(sids_of(rules, {"", "220 FTP\r\n", "CWD one\r\n", "250\r\n", "CWD two\r\n"}), Sids{});
    EXPECT_EQ(sids_of(rules, {"", "220 FTP\r\n", "CWD one", "250\r\n", "two\r\n"}), Sids{1});
    EXPECT_EQ(sids_of(rules, {"SSH-2.0-a\r\n" + ssh("one"), "SSH-2.0-b\r\n", ssh("two")}), Sids{});
    EXPECT_EQ(
        sids_of(rules, {"SSH-2.0-a\r\n" + ssh("one...").substr(0, 9), "SSH-2.0-b\r\n", "two"}),
        Sids{1});
}

TEST(Turns, SuricatasRulesMatchFromOneCommandIntoTheNext) {
    const Dialogue login{"", "220 FTP\r\n", "USER a\r\n", "331 ?\r\n", "PASS b\r\n", "230 Ok\r\n"};
    const std::string options = R"(content:"USER"; content:"PASS"; distance:0;)";
    EXPECT_EQ(sids_for_any_cut(raw_rule(options + R"( content:"b|0d 0a|"; endswith;)"), login, 21),
              Sids{1});
    EXPECT_EQ(sids_for_any_cut(raw_rule(options), login, 21), Sids{});
}

TEST(Turns, AnAnswerEndsAnHttpRequestOnlyIfThatIsWhole) {
    const auto rules = compile_text(raw_rule(R"(content:"/first"; content:"second";)"));
    EXPECT_EQ(sids_of(rules, {http_get("/first"), http_ok("x"), http_get("/second")}), Sids{});
    EXPECT_EQ(sids_of(rules, {"POST /first HTTP/1.1\r\nContent-Length: 6\r\n\r\n",
                              "HTTP/1.1 100 Continue\r\n\r\n", "second"}),
              Sids{1});
}

TEST(Turns, AFlowbitThatComesLaterDoesNotWakeAnOldMatch) {
    const std::string rules = raw_rule(R"(content:"old"; flowbits:isset,b;)") +
                              raw_rule(R"(content:"set"; flowbits:set,b; flowbits:noalert;)", 2);
    EXPECT_EQ(sids_on_any_port(rules, {"old", "?", "set", "?", "more"}), Sids{});
    EXPECT_EQ(sids_on_any_port(rules, {"old", "?", "set", "?", "old"}), Sids{1});
}

TEST(Turns, NoInterruptionHidesAMatch) {
    std::string rules;
    int sid = 0;
    for (const char* first : {R"(content:"ab";)", R"(content:"a",depth 2;)", R"(pcre:"/^[ab]+c/";)",
                              R"(content:"ca",offset 3;)"})
        for (const char* second : {R"(content:"cca";)", R"(content:"bb",distance 1,within 5;)",
                                   R"(pcre:"/b.{3}cc/R";)", R"(content:!"a",within 3;)"})
            rules += raw_rule(std::string(first) + second, ++sid);
    const auto compiled = compile_text(rules);
    std::mt19937 random(1);
    std::size_t alerts = 0;
    for (int round = 0; round < 300; ++round) {
        std::string whole;
        Dialogue interrupted;
        for (int turn = 0; turn < 12; ++turn) {
            std::string text(1 + random() % 4, ' ');
            for (char& byte : text) byte = "abc"[random() % 3];
            whole += text;
            interrupted.insert(interrupted.end(), {text, "?"});
        }
        const Sids found = sids_of(compiled, interrupted);
        for (const std::uint32_t wanted : sids_of(compiled, {whole})) {
            ASSERT_TRUE(std::ranges::binary_search(found, wanted)) << wanted << " in " << whole;
            ++alerts;
        }
    }
    EXPECT_GT(alerts, 1000);
}

const std::string both_marks = R"(content:"first mark"; content:"second mark"; sid:1;))";

TEST(Window, ARegexThatRepeatsItsContentWakesAtEachHit) {
    const std::string rule = raw_rule(R"(content:"size",nocase; pcre:"/^Size: *-\d/im";)");
    const std::string start = "Size: 1\n" + std::string(3001, '.');
    EXPECT_EQ(sids_for_any_cut(rule, {start + "\nSIZE:    -1"}, 7000), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {start + "size: -1"}, 7000), Sids{});
    EXPECT_EQ(sids_on_any_port(rule, {start + std::string(200'000, '.') + "\nsize: -1"}), Sids{1});
}

TEST(Window, AContentIsFoundAtAnyPlaceInARunOfOneByte) {
    const std::string rule =
        raw_rule(R"(content:"x"; content:"|00 00 00 00 00 00|",distance 900;)");
    EXPECT_EQ(sids_for_any_cut(rule, {"x" + std::string(906, '\0')}, 7000), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {"x" + std::string(905, '\0')}, 7000), Sids{});
}

TEST(Window, ContentsMatchInEitherOrderAHundredKilobytesApart) {
    const std::string between(100 << 10, '.');
    for (const std::string& text :
         {"first mark" + between + "second mark", "second mark" + between + "first mark"}) {
        EXPECT_EQ(sids_on_any_port("alert tcp any any -> any any (" + both_marks, {text}), Sids{1});
        const auto in_file = compile_text("alert http (file_data; " + both_marks);
        EXPECT_EQ(sids_of(in_file, {http_get("/"), http_ok(text)}), Sids{1});
        EXPECT_EQ(
            sids_of(compile_text("alert http (http_client_body; " + both_marks), {http_post(text)}),
            Sids{1});
    }
}

TEST(Window, ARuleThatNeedsBytesThatAreGoneIsCountedAndNothingIsDropped) {
    const auto count = [](const std::string& text) {
        Sensor sensor("block http (file_data; " + both_marks,
                      {.is_inline = true, .fail = Fail::closed});
        play_dialogue(sensor, {http_get("/"), http_ok(text)}, 1400, 80);
        EXPECT_EQ(sensor.counters().dropped(), 0);
        return sensor.hits(Limit::window);
    };
    const std::string between(300 << 10, '.');
    EXPECT_EQ(count("first mark" + between + "second mark"), 1);
    EXPECT_EQ(count("second mark" + between + "first mark"), 1);
    EXPECT_EQ(count(between), 0);
}

}  // namespace
}  // namespace fyke::testing
