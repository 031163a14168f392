// What an operator can do to a pipeline while its flows go on.
#include <gtest/gtest.h>

#include "engine/compile/rule_set.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

std::string rule(std::uint32_t sid, const std::string& options,
                 const std::string& action = "alert") {
    return action + " tcp any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

struct Running : ::testing::Test {
    void start(const std::string& rules, const PipelineOptions& options = {.is_inline = true}) {
        sets.push_back(compile_text(rules));
        sensor.emplace(sets.back(), options);
        connection.open(*sensor);
    }

    void reload(const std::string& rules) {
        sets.push_back(compile_text(rules));
        sensor->pipeline().replace_rules(sets.back());
    }

    Verdict say(std::string_view bytes) { return sensor->send(connection.client(bytes)); }

    std::vector<std::shared_ptr<const RuleSet>> sets;  // The alerts point into them.
    std::optional<Sensor> sensor;
    Connection connection{9999};
};

TEST_F(Running, AFlowbitKeepsItsNameThroughReloads) {
    const std::string setter = rule(1, R"(content:"login"; flowbits:set,in; flowbits:noalert;)");
    start(setter);
    say("login");
    reload("");
    reload(rule(2, R"(content:"never"; flowbits:set,another;)") + setter +
           rule(3, R"(content:"steal"; flowbits:isset,another;)") +
           rule(4, R"(content:"steal"; flowbits:isset,in;)"));
    say("steal");
    EXPECT_EQ(sensor->sids(), Sids{4});
}

TEST_F(Running, AMatchThatAReloadCutsInTwoIsStillBlocked) {
    const std::string kept = rule(2, R"(content:"the long key"; pcre:"/ab+c/R";)", "block");
    const std::string other = R"(content:"the long key"; content:"bc", distance 0;)";
    start(rule(1, other) + kept);
    EXPECT_EQ(say("the long key, and much later abb"), Verdict::forward);
    reload(rule(7, R"(content:"x1";)") + rule(8, R"(content:"x2";)") + kept);
    reload(kept + rule(8, R"(content:"x2";)"));
    EXPECT_EQ(say("bc"), Verdict::rule);
    EXPECT_EQ(sensor->sids(), Sids{2});
}

TEST_F(Running, AThresholdKeepsItsCountThroughAReload) {
    const std::string third =
        rule(2, R"(content:"try"; detection_filter:track by_src, count 2, seconds 60;)");
    start(third);
    say("try");
    say("try");
    reload(rule(1, R"(content:"never";)") + third);
    say("try");
    EXPECT_EQ(sensor->sids(), Sids{2});
}

TEST_F(Running, AMonitorSaysWhatItWouldDoAndDoesNothing) {
    start(rule(1, R"(content:"evil";)", "reject"));
    sensor->pipeline().set_monitoring(true);
    EXPECT_EQ(say("evil"), Verdict::forward);
    EXPECT_EQ(sensor->alerts.at(0).outcome, Outcome::would_block);
    EXPECT_TRUE(sensor->replies.empty());
    EXPECT_EQ(sensor->counters().spared, 1);

    sensor->pipeline().set_monitoring(false);
    EXPECT_EQ(say("good"), Verdict::forward);
    EXPECT_EQ(say("evil"), Verdict::rule);
}

TEST_F(Running, ABlockOutlastsItsRuleUntilItIsUndone) {
    start(rule(1, R"(content:"evil";)", "block"));
    const std::string segment = connection.client("evil");
    EXPECT_EQ(sensor->send(segment), Verdict::rule);
    reload("");
    EXPECT_EQ(sensor->send(segment), Verdict::blocked_flow);

    std::size_t blocked = 0;
    sensor->pipeline().visit_flows(0, [&](const FlowSummary& flow) {
        blocked += flow.is_blocked;
        return FlowOrder::unblock;
    });
    EXPECT_EQ(blocked, 1);
    EXPECT_EQ(sensor->send(segment), Verdict::forward);
}

TEST_F(Running, AVisitInStepsMeetsEachFlowOnce) {
    start("");
    for (std::uint16_t port = 1; port < 5000; ++port)
        sensor->send(Connection(9999, port).handshake()[0]);
    std::size_t met = 0;
    std::size_t steps = 0;
    const auto count = [&](const FlowSummary&) {
        ++met;
        return FlowOrder::leave;
    };
    for (std::optional<std::size_t> place = 0; place; ++steps)
        place = sensor->pipeline().visit_flows(*place, count);
    EXPECT_EQ(met, 5000);
    EXPECT_GT(steps, 1);
}

TEST_F(Running, TimeIsChargedToTheRuleThatWasTried) {
    static Duration now;
    start(rule(1, R"(content:"one";)") + rule(2, R"(content:"two";)"),
          {.stopwatch = [] { return now += Duration(5); }});
    say("two");
    const auto costs = sensor->pipeline().rule_costs();
    EXPECT_EQ(costs[0].tries, 0);
    EXPECT_EQ(costs[1].tries, 1);
    EXPECT_EQ(costs[1].time, Duration(5));
}

}  // namespace
}  // namespace fyke::testing
