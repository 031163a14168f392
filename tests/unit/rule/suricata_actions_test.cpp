// What an action covers in Suricata's dialect, and which action wins.
#include <gtest/gtest.h>

#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::actions {
namespace {

const PipelineOptions in_line{.is_inline = true};

// For each packet, `.` if it is forwarded and `x` if not.
std::string verdicts(Sensor& sensor, const Packets& packets) {
    std::string marks;
    for (const std::string& packet : packets)
        marks += sensor.send(packet) == Verdict::forward ? '.' : 'x';
    return marks;
}

std::string verdicts(const std::string& rules, const Packets& packets) {
    Sensor sensor(rules, in_line);
    return verdicts(sensor, packets);
}

TEST(SuricataActions, ADropOnAStreamOrATransactionTakesTheFlow) {
    const Packets packets = over_tcp(80, {http_get("/bad"), http_ok(""), http_get("/fine")});
    EXPECT_EQ(verdicts(rule("drop tcp", R"(content:"bad";)"), packets), "...xxx");
    EXPECT_EQ(verdicts(rule("drop http", R"(http.uri; content:"bad";)"), packets), "...xxx");
}

TEST(SuricataActions, ADropOnAPacketTakesOnlyThat) {
    EXPECT_EQ(verdicts(rule("drop udp", R"(content:"bad";)"), over_udp(9, {"bad", "a", "b"})),
              "x..");
    const Packets packets = over_tcp(9, {"bad", "", "fine"});
    EXPECT_EQ(verdicts(rule("drop tcp-pkt", R"(content:"bad";)"), packets), "...x.");
    EXPECT_EQ(verdicts(rule("drop tcp", R"(dsize:3; content:"bad";)"), packets), "...x.");
}

TEST(SuricataActions, ARuleOnAddressesAloneDropsTheFlowAndAlertsOnceEachWay) {
    const Packets packets = over_udp(9, {"a", "b", "c", "d"});
    EXPECT_EQ(verdicts(rule("drop ip 10.0.0.2 any -> any any", ""), packets), ".xxx");
    EXPECT_EQ(sids_raised(rule("alert ip", ""), packets), (Sids{1, 1}));
}

TEST(SuricataActions, PassWinsOverDropWhereverItIsWritten) {
    const std::string pass = rule("pass udp", R"(content:"ok";)", 1);
    const std::string others =
        rule("drop udp", R"(content:"bad";)", 2) + rule("alert udp", R"(content:"bad";)", 3);
    for (const std::string& rules : {pass + others, others + pass}) {
        Sensor sensor(rules, in_line);
        EXPECT_EQ(verdicts(sensor, over_udp(9, {"bad ok", "bad"})), ".x");
        EXPECT_EQ(sensor.sids(), (Sids{2, 3}));
    }
}

TEST(SuricataActions, APassOnATransactionCoversTheRestOfItsFlow) {
    const std::string rules = rule("pass http", R"(http.uri; content:"/ok";)", 1) +
                              rule("drop http", R"(http.uri; content:"/bad";)", 2);
    EXPECT_EQ(verdicts(rules, over_tcp(80, {http_get("/ok"), http_ok(""), http_get("/bad")})),
              "......");
    EXPECT_EQ(verdicts(rules, over_tcp(80, {http_get("/no"), http_ok(""), http_get("/bad")})),
              ".....x");
}

TEST(SuricataActions, RejectTellsTheSenderUnlessItNamesAnotherEnd) {
    for (const auto& [action, told] : {std::pair{"reject", "sender "},
                                       {"rejectsrc", "sender "},
                                       {"rejectdst", "receiver "},
                                       {"rejectboth", "sender receiver "}}) {
        Sensor sensor(rule(fmt::format("{} tcp", action), R"(content:"bad";)"), in_line);
        EXPECT_EQ(verdicts(sensor, over_tcp(9, {"bad"})), "...x");
        std::string ends;
        for (const Reply& reply : sensor.replies) ends += reply.goes_back ? "sender " : "receiver ";
        EXPECT_EQ(ends, told) << action;
    }
}

TEST(SuricataActions, NoalertStillSetsBitsAndDrops) {
    const Packets packets = over_udp(9, {"one", "two"});
    EXPECT_EQ(sids_raised(rule("alert udp", R"(content:"one"; flowbits:set,a; noalert;)", 1) +
                              rule("alert udp", R"(content:"two"; flowbits:isset,a;)", 2),
                          packets),
              Sids{2});
    Sensor sensor(rule("drop udp", R"(content:"one"; noalert;)"), in_line);
    EXPECT_EQ(verdicts(sensor, packets), "x.");
    EXPECT_EQ(sensor.sids(), Sids{});
}

TEST(SuricataActions, BypassEndsTheInspectionOfItsFlowOnly) {
    Sensor sensor(rule("alert udp", R"(content:"video"; bypass;)", 1) +
                      rule("drop udp", R"(content:"bad";)", 2),
                  in_line);
    EXPECT_EQ(verdicts(sensor, over_udp(9, {"video", "bad", "bad"})), "...");
    EXPECT_EQ(verdicts(sensor, over_udp(10, {"bad"})), "x");
    EXPECT_EQ(sensor.sids(), (Sids{1, 2}));
}

}  // namespace
}  // namespace fyke::testing::suricata::actions
