// The ways round a full evaluation must not change its answer.
#include <gtest/gtest.h>

#include "engine/compile/program.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

std::string rule_with(const std::string& options, std::size_t sid = 1) {
    return "alert ip any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

bool is_pinned_out(const std::string& options, std::string_view payload) {
    const Program program = analyse(load_text(rule_with(options)).rules.at(0));
    return program.byte_prefilter.rules_out(View::whole(as_bytes(payload)));
}

TEST(BytePrefilter, IsTheLastContentWhosePlaceIsFixed) {
    const std::string chain = R"(content:"ab",offset 1,depth 2; content:"c",distance 2,within 1;)";
    EXPECT_FALSE(is_pinned_out(chain, "_ab__c"));
    EXPECT_TRUE(is_pinned_out(chain, "_ab__C"));
    EXPECT_FALSE(is_pinned_out(chain, "_ab__"));  // It may yet come.
    EXPECT_FALSE(is_pinned_out(R"(content:"c",offset 1,depth 1,nocase;)", "_C"));
}

TEST(BytePrefilter, IsNoContentThatMayLieElsewhere) {
    for (const char* options :
         {R"(content:"c",depth 2;)", R"(content:!"c",depth 1;)",
          R"(content:"a"; content:"c",within 1;)", R"(byte_jump:1,0; content:"c",within 1;)",
          R"(byte_extract:1,0,n; content:"c",offset n,depth 1;)",
          R"(http_uri; content:"c",depth 1;)"})
        EXPECT_FALSE(is_pinned_out(options, "________")) << options;
}

TEST(BytePrefilter, RulesOutNoLaterTurnOrSegment) {
    const auto rules = compile_text(rule_with(R"(content:"key",depth 3; content:"1",within 1;)"));
    EXPECT_EQ(sids_of(rules, {"key2"}, 1400, 7000), Sids{});
    EXPECT_EQ(sids_of(rules, {"key2", "?", "key", "?", "1"}, 1400, 7000), Sids{1});
    EXPECT_EQ(sids_of(rules, {"key2key1"}, 4, 7000), Sids{1});
}

TEST(SleepingRegexes, KeepAMatchThatBeganBeforeTheFastPattern) {
    const std::string rules = rule_with(R"(content:"colour"; pcre:"/<\s*colour=\d{3}/";)");
    const std::string start = "colour" + std::string(300, '.');
    EXPECT_EQ(sids_for_any_cut(rules, {start + "<   colour=123"}, 999), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {start + "< . colour=123"}, 999), Sids{});
}

TEST(ShortMessages, AMatchMayBeginInOneAndEndWhenItIsLong) {
    const std::string rules = rule_with(R"(content:"key"; pcre:"/^key.{250}x+end/";)");
    const std::string start = "key" + std::string(250, '.') + std::string(20, 'x');
    EXPECT_EQ(sids_for_any_cut(rules, {start + "end"}, 999), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {start + ".end"}, 999), Sids{});
}

TEST(ShortMessages, PcreIsNotAskedAgainForEachSegment) {
    Sensor sensor(rule_with(R"(content:"key"; pcre:"/(\w+)=.*;\1!/";)"));
    std::string filler = "key ";
    for (int i = 0; i < 5; ++i) filler += "abcdefghijklmnopqrst=";
    for (std::uint16_t port = 1; port <= 10; ++port)
        play_dialogue(sensor, {filler + ";z!" + std::string(140, '-')}, 1, port);
    EXPECT_EQ(sensor.hits(Limit::regex_steps), 0);
}

TEST(ManyLeads, AreTriedInTheOrderThatFlowbitsNeed) {
    constexpr std::size_t count = 200;
    std::string rules = rule_with(R"(content:"last"; flowbits:set,seen;)", count + 1);
    std::string payload;
    for (std::size_t sid = 1; sid <= count; ++sid) {
        const std::string key = "key" + std::to_string(sid) + ".";
        rules += rule_with("content:\"" + key + "\"; flowbits:isset,seen;", sid);
        payload += key;
    }
    Sensor sensor(rules);
    sensor.send(udp({}, 1, 2, payload + "last"));
    EXPECT_EQ(sensor.alerts.size(), count + 1);
}

TEST(BareAcks, MeetHeaderRulesAndBlockedFlows) {
    Sensor sensor(R"(alert tcp any any -> any 700 (flags:A; dsize:0; sid:1;)
                     block tcp any any -> any any (content:"attack"; sid:2;))",
                  {.is_inline = true});
    Connection watched(700), other(701);
    for (Connection* connection : {&watched, &other}) {
        connection->open(sensor);
        sensor.send(connection->client("hello"));
        sensor.send(connection->server("hello"));
    }
    sensor.alerts.clear();
    EXPECT_EQ(sensor.send(watched.client("")), Verdict::forward);
    EXPECT_EQ(sensor.send(other.client("")), Verdict::forward);
    EXPECT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.send(other.client("attack")), Verdict::rule);
    EXPECT_EQ(sensor.send(other.server("")), Verdict::blocked_flow);
}

}  // namespace
}  // namespace fyke::testing
