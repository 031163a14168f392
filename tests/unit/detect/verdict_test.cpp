#include <gtest/gtest.h>

#include "engine/compile/rule_set.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::chrono_literals;
const PipelineOptions in_line{.is_inline = true};

std::string rule(const std::string& action, const std::string& options, int sid = 1) {
    return action + " ip any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

TEST(Actions, BlockDropsThePacketThatCompletesAMatchAndItsFlow) {
    Sensor sensor(rule("block", R"(content:"attack";)"), in_line);
    Connection connection;
    connection.open(sensor);
    EXPECT_EQ(sensor.send(connection.client("att")), Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client("ack")), Verdict::rule);
    EXPECT_EQ(sensor.send(connection.client("more")), Verdict::blocked_flow);
    EXPECT_EQ(sensor.send(connection.server("")), Verdict::blocked_flow);
    EXPECT_EQ(sensor.send(Connection(80, 40001).client("fine")), Verdict::forward);
    ASSERT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.alerts[0].outcome, Outcome::block);
}

TEST(Actions, OnlyAHandshakeThatIsAnsweredLiftsABlock) {
    Sensor sensor(rule("block", R"(content:"attack";)"), in_line);
    sensor.send(tcp({}, {.seq = 1}, "attack"));
    EXPECT_EQ(sensor.send(tcp({}, {.seq = 900, .flags = tcp_flag::syn})), Verdict::forward);
    EXPECT_EQ(sensor.send(tcp({}, {.seq = 7}, "more")), Verdict::blocked_flow);
    EXPECT_EQ(
        sensor.send(tcp(IpHeader{}.reversed(), {80, 40000, 5, 901, tcp_flag::syn | tcp_flag::ack})),
        Verdict::forward);
    EXPECT_EQ(sensor.send(tcp({}, {.seq = 901, .ack = 6}, "fine")), Verdict::forward);
}

TEST(Actions, DropTakesOnePacketAndItsRetransmissions) {
    Sensor sensor(rule("drop", R"(content:"attack",nocase;)"), in_line);
    EXPECT_EQ(sensor.send(udp({}, 1, 2, "attack")), Verdict::rule);
    EXPECT_EQ(sensor.send(udp({}, 1, 2, "fine")), Verdict::forward);
    Connection connection;
    const std::string bad = connection.client("attack");
    EXPECT_EQ(sensor.send(bad), Verdict::rule);
    EXPECT_EQ(sensor.send(connection.client("fine")), Verdict::forward);
    EXPECT_EQ(sensor.send(bad), Verdict::rule);
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
}

TEST(Actions, PassiveOnlySaysWhatItWouldDo) {
    Sensor sensor(rule("block", R"(content:"attack";)"));
    for (int i = 0; i < 2; ++i) EXPECT_EQ(sensor.send(udp({}, 1, 2, "attack")), Verdict::forward);
    EXPECT_EQ(sensor.alerts.at(1).outcome, Outcome::would_block);
}

TEST(Actions, PassExcusesItsOwnRequestButNotTheNext) {
    Sensor sensor(rule("pass", R"(http_uri; content:"/ok";)") +
                      rule("block", R"(http_uri; content:"bad";)", 2),
                  in_line);
    Connection connection;
    EXPECT_EQ(sensor.send(connection.client(http_get("/ok/bad"))), Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client(http_get("/ok") + http_get("/bad"))), Verdict::rule);
    EXPECT_EQ(sensor.sids(), Sids{2});
}

TEST(Actions, AHeadIsBlockedBeforeItEnds) {
    for (const char* options :
         {R"(http_uri; content:"/x";)", R"(http_header; content:"X: bad";)"}) {
        Sensor sensor(rule("drop", options) + rule("drop", R"(http_header; content:!"Host";)", 2),
                      in_line);
        Connection connection;
        EXPECT_EQ(sensor.send(connection.client("GET /x HTTP/1.1\r\nX: bad")), Verdict::rule);
        sensor.send(connection.client("\r\nHost: h\r\n\r\n"));
        EXPECT_EQ(sensor.sids(), Sids{1});
    }
}

TEST(Actions, ARegexOutOfBudgetIsALimit) {
    for (const Fail fail : {Fail::open, Fail::closed}) {
        Sensor sensor(rule("alert", R"(pcre:"/^(a|aa)+(b|c)\2/";)"),
                      {.is_inline = true, .fail = fail, .limits = {.regex_steps = 1000}});
        EXPECT_EQ(sensor.send(udp({}, 1, 2, std::string(60, 'a') + "bc")),
                  fail == Fail::open ? Verdict::forward : Verdict::limit);
        EXPECT_EQ(sensor.hits(Limit::regex_steps), 1);
    }
}

TEST(Actions, RetriesDoNotMultiply) {
    std::string chain;
    for (int i = 0; i < 12; ++i) chain += R"(content:"a",distance 0,within 50;)";
    Sensor sensor(rule("alert", R"(content:"a";)" + chain + R"(content:"b",within 1;)"));
    sensor.send(udp({}, 1, 2, "b" + std::string(1400, 'a')));
    EXPECT_EQ(sensor.counters().limit_total(), 0);
    sensor.send(udp({}, 1, 2, std::string(1400, 'a') + "b"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Headers, AnEmptyDatagramLacksEverythingButABareAckIsNotAsked) {
    Sensor sensor(rule("alert", R"(content:!"x";)"));
    sensor.send(tcp({}, {}));
    sensor.send(udp({"::ffff:1.2.3.4", "::1"}, 1, 2, ""));
    ASSERT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(to_string(sensor.alerts[0].source.address, sensor.alerts[0].is_v6), "::ffff:1.2.3.4");
}

TEST(Headers, ARulesPortMayBeTheClients) {
    Sensor sensor(R"(alert udp any any -> any 7 (content:"echo"; sid:1;))");
    sensor.send(udp({}, 7, 9, "hello"));
    sensor.send(udp(IpHeader{}.reversed(), 9, 7, "echo"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Headers, ARawRuleIsTriedOnEachSegmentToo) {
    const auto rules = compile_text(rule("alert", R"(content:"k",depth 1;)"));
    for (const std::size_t size : {10U, 100U}) {
        const std::string text = std::string(size, '.') + "k.";
        EXPECT_EQ(sids_of(rules, {text}, size), Sids{1});
        EXPECT_EQ(sids_of(rules, {text}, size - 1), Sids{});
    }
}

TEST(Headers, ButNotOnOneThatStartsWithinAPdu) {
    const std::string rules = rule("alert", R"(content:"|00 03|k",depth 3;)");
    EXPECT_EQ(sids_for_any_cut(rules, {big(7, 2) + "...." + big(3, 2) + "k"}, 53), Sids{});
    EXPECT_EQ(sids_for_any_cut(rules, {big(1, 2) + "." + big(3, 2) + "k.."}, 53), Sids{1});
}

TEST(Headers, PortsAddressesAndBothWays) {
    Sensor sensor(
        "alert udp 10.0.0.1 any <> !10.0.0.1 [50:60,!55] (sid:1;)\n"
        "alert ip [192.0.2.7,10.0.0.0/15] any -> any any (sid:2;)");
    sensor.send(udp({}, 1, 55, "x"));
    sensor.send(udp({"10.1.255.255", "10.9.9.9"}, 1, 50, "x"));
    EXPECT_EQ(sensor.sids(), (Sids{2, 2}));
    sensor.alerts.clear();
    sensor.send(udp({"10.2.0.0", "10.0.0.1"}, 60, 1, "x"));
    sensor.send(udp({"10.2.0.0", "10.0.0.1"}, 1, 60, "x"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Flowbits, CarryFromRequestToResponseWithinAFlow) {
    const std::string rules =
        rule("alert", R"(content:"pong"; flowbits:isset,a|z; flowbits:isnotset,b;)") +
        rule("alert", R"(content:"ping"; flowbits:set,a; flowbits:noalert;)", 2) +
        rule("alert", R"(content:"flip"; flowbits:toggle,b; flowbits:noalert;)", 3) +
        rule("alert", R"(content:"over"; flowbits:unset,a; flowbits:noalert;)", 4);
    EXPECT_EQ(sids_for_any_cut(rules, {"ping", "pong"}), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {"pong ping"}), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {"pong", "ping"}), Sids{});
    EXPECT_EQ(sids_for_any_cut(rules, {"ping flip", "pong", "flip", "pong", "over", "pong"}),
              Sids{1});
}

TEST(Flowbits, OfTwoRulesThatUnsetTheBitTheLaterFires) {
    const std::string answer = R"(content:"pong"; flowbits:isset,a; flowbits:unset,a;)";
    EXPECT_EQ(sids_for_any_cut(rule("alert", answer) + rule("alert", answer, 2) +
                                   rule("alert", R"(content:"ping"; flowbits:set,a;)", 3),
                               {"ping", "pong"}),
              (Sids{2, 3}));
}

TEST(Flowbits, WorkInGroups) {
    const std::string rules =
        rule("alert", R"(content:"a"; flowbits:set,a,g; flowbits:noalert;)") +
        rule("alert", R"(content:"b"; flowbits:setx,b,g; flowbits:noalert;)", 2) +
        rule("alert", R"(content:"r"; flowbits:reset,g; flowbits:noalert;)", 3) +
        rule("alert", R"(content:"?"; flowbits:isset,any,g;)", 4) +
        rule("alert", R"(content:"?"; flowbits:isset,all,g;)", 5);
    EXPECT_EQ(sids_for_any_cut(rules, {"b", "a", "?"}), (Sids{4, 5}));
    EXPECT_EQ(sids_for_any_cut(rules, {"a", "b", "?"}), Sids{4});
    EXPECT_EQ(sids_for_any_cut(rules, {"a", "r", "?"}), Sids{});
}

// For six packets a second apart and one much later: which of them alert.
std::string alerting(const std::string& rules) {
    Sensor sensor(rules);
    std::string marks;
    for (int i = 0; i < 7; ++i) {
        sensor.now += i < 6 ? 1s : 100s;
        sensor.alerts.clear();
        sensor.send(udp({}, 1, 2, "x"));
        marks += sensor.alerts.empty() ? '.' : 'A';
    }
    return marks;
}

TEST(Filters, ThinOutAlerts) {
    const std::string rate = "track by_src, count 2, seconds 60";
    EXPECT_EQ(alerting(rule("alert", "detection_filter:" + rate + ";")), "..AAAA.");
    EXPECT_EQ(alerting(rule("alert", "threshold:type limit," + rate + ";")), "AA....A");
    EXPECT_EQ(alerting(rule("alert", "threshold:type threshold," + rate + ";")), ".A.A.A.");
    EXPECT_EQ(
        alerting("event_filter gen_id 1, sig_id 1, type both," + rate + "\n" + rule("alert", "")),
        ".A.....");
    EXPECT_EQ(alerting(rule("alert", "") + "suppress gen_id 1, sig_id 1"), ".......");
    EXPECT_EQ(alerting(rule("alert", "") +
                       "suppress gen_id 0, sig_id 0, track by_dst, ip [10.0.0.2, ::1]"),
              ".......");
    EXPECT_EQ(
        alerting(rule("alert", "") + "suppress gen_id 1, sig_id 1, track by_src, ip 10.0.0.2"),
        "AAAAAAA");
    EXPECT_EQ(alerting(rule("alert", "enable:no;")), ".......");
}

TEST(Filters, ARateFilterChangesTheAction) {
    LoadedRules loaded = load_text(rule("alert", ""));
    loaded.rules.at(0).rate_filters = {
        {.count = 2, .seconds = 10s, .new_action = Action::drop, .timeout = 30s}};
    Sensor sensor(compile_rules(std::move(loaded.rules), bitparallel_engine()).value(), in_line);
    for (const Verdict verdict : {Verdict::forward, Verdict::forward, Verdict::rule})
        EXPECT_EQ(sensor.send(udp({}, 1, 2, "x")), verdict);
    EXPECT_EQ(sensor.alerts.back().outcome, Outcome::drop);
    sensor.now += 100s;
    EXPECT_EQ(sensor.send(udp({}, 1, 2, "x")), Verdict::forward);
}

TEST(Filters, ASuppressedRuleStillDrops) {
    Sensor sensor(rule("sdrop", ""), in_line);
    EXPECT_EQ(sensor.send(udp({}, 1, 2, "x")), Verdict::rule);
    EXPECT_EQ(sensor.sids(), Sids{});
}

TEST(Tag, MarksThePacketsThatFollow) {
    for (const auto& [tag, count] :
         {std::pair{"tag:session,packets 2;", 2U}, {"tag:host,9,seconds,src;", 6U}, {"", 0U}}) {
        Sensor sensor(rule("alert", std::string(R"(content:"go";)") + tag));
        sensor.send(udp({}, 1, 2, "go"));
        for (int i = 0; i < 3; ++i) {
            sensor.send(udp(IpHeader{}.reversed(), 2, 1, "x"));
            sensor.send(udp({}, 3, 4, "x"));
            sensor.send(udp({"10.0.0.3"}, 1, 2, "x"));
        }
        EXPECT_EQ(sensor.tagged, count) << tag;
    }
}

}  // namespace
}  // namespace fyke::testing
