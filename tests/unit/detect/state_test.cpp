// Variables, host bits and thresholds in Suricata's dialect.
#include <gtest/gtest.h>

#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::state {
namespace {

struct Datagram {
    std::string payload = "x";
    char from = '1';  // The last digit of each address, which also chooses the port.
    char to = '2';
    int second = 0;
};

// A rule on UDP for each of these options, with sids from 1.
std::string rules(const std::vector<std::string>& options, const std::string& action = "alert") {
    std::string text;
    for (int sid = 0; const std::string& each : options) text += rule(action + " udp", each, ++sid);
    return text;
}

// A word for each datagram: the sids that it raises or else `-`, and `!` if it is dropped.
std::string play(Sensor& sensor, const std::vector<Datagram>& datagrams) {
    const Time start = sensor.now;
    std::string words;
    for (const auto& [payload, from, to, second] : datagrams) {
        sensor.alerts.clear();
        sensor.now = start + std::chrono::seconds(second);
        const IpHeader header{fmt::format("10.0.0.{}", from), fmt::format("10.0.0.{}", to)};
        const Verdict verdict = sensor.send(udp(header, static_cast<std::uint16_t>(2000 + from),
                                                static_cast<std::uint16_t>(2000 + to), payload));
        if (!words.empty()) words += ' ';
        for (const std::uint32_t sid : sensor.sids()) words += std::to_string(sid);
        if (sensor.alerts.empty()) words += '-';
        if (verdict != Verdict::forward) words += '!';
    }
    return words;
}

std::string play(const std::string& text, const std::vector<Datagram>& datagrams) {
    Sensor sensor(text, {.is_inline = true});
    return play(sensor, datagrams);
}

const Datagram reply{"x", '2', '1'};
const Datagram from_another{"x", '3', '2'};
const Datagram to_another{"x", '1', '4'};
Datagram at(int second, const std::string& payload = "x") { return {payload, '1', '2', second}; }

std::string on_x(const std::string& options) { return R"(content:"x"; )" + options; }

TEST(Flowint, CountsBothDirectionsOfOneFlowBeforeItIsTested) {
    const std::string text = rules({on_x("flowint:count, ==, 3;"), on_x("flowint:count, >, 3;"),
                                    on_x("flowint:count, +, 1; noalert;"),
                                    R"(content:"y"; flowint:count, -, 2; noalert;)"});
    EXPECT_EQ(play(text, {{}, reply, from_another, {}, {}, {"y"}, {}}), "- - - 1 2 - 1");
}

TEST(Flowint, OneThatIsNotSetFailsEveryComparison) {
    const std::string text = rules({on_x("flowint:count, notset;"), on_x("flowint:count, isset;"),
                                    on_x("flowint:count, <, 3;"), on_x("flowint:count, !=, 3;"),
                                    R"(content:"y"; flowint:count, =, 2;)"});
    EXPECT_EQ(play(text, {{}, {"y"}, {}}), "1 5 234");
}

TEST(Flowint, IsComparedWithAnother) {
    const std::string text =
        rules({R"(content:"y"; flowint:most, =, 1; noalert;)",
               on_x("flowint:count, +, 1; noalert;"), on_x("flowint:count, >, most;")});
    EXPECT_EQ(play(text, {{"y"}, {}, {}}), "- - 3");
}

TEST(Flowvar, HoldsTheLatestCaptureOfItsFlow) {
    const std::string text =
        rules({R"(pcre:"/user=(\w+)/, flow:user"; noalert;)", on_x(R"(flowvar:user, "root";)")});
    EXPECT_EQ(play(text, {{}, {"user=root"}, {}, from_another, {"user=bob"}, {}}), "- - 2 - - -");
}

TEST(Pktvar, LastsForItsPacket) {
    const std::string text =
        rules({R"(pcre:"/p=(?P<pkt_word>\w+)/"; noalert;)", on_x(R"(pktvar:word, "a";)")});
    EXPECT_EQ(play(text, {{"x p=a"}, {}, {"x p=b"}}), "2 - -");
}

TEST(Xbits, FollowAHostAcrossFlowsUntilTheyExpire) {
    const std::string text =
        rules({R"(content:"s"; xbits:set, seen, track ip_src, expire 10;)",
               on_x("xbits:isset, seen, track ip_src;"), on_x("xbits:isset, seen, track ip_dst;"),
               on_x("hostbits:isnotset, seen;")});
    EXPECT_EQ(play(text, {{}, {"s"}, to_another, reply, from_another, at(10), at(11)}),
              "4 1 2 34 4 2 4");
}

TEST(Xbits, OfAPairHoldEitherWayAndCanBeToggledAndUnset) {
    const std::string text = rules({R"(content:"t"; xbits:toggle, seen, track ip_pair; noalert;)",
                                    R"(content:"u"; xbits:unset, seen, track ip_pair; noalert;)",
                                    on_x("xbits:isset, seen, track ip_pair;")});
    EXPECT_EQ(play(text, {{"t"}, {}, reply, to_another, {"t"}, {}}), "- 3 3 - - -");
    EXPECT_EQ(play(text, {{"t"}, {"u"}, {}}), "- - -");
}

TEST(Hostbits, LastForFiveMinutes) {
    const std::string text =
        rules({R"(content:"s"; hostbits:set, seen, dst;)", on_x("hostbits:isset, seen, dst;")});
    EXPECT_EQ(play(text, {{"s"}, reply, at(300), at(301)}), "1 - 2 -");
}

TEST(State, OutlastsAReload) {
    const auto first =
        compile_text(rules({on_x("flowint:count, =, 7; xbits:set, seen, track ip_src;")}));
    const auto second =
        compile_text(rules({on_x("flowint:other, isset;"), on_x("flowint:count, ==, 7;"),
                            on_x("xbits:isset, seen, track ip_src;")}));
    Sensor sensor(first);
    EXPECT_EQ(play(sensor, {{}}), "1");
    sensor.pipeline().replace_rules(second);
    EXPECT_EQ(play(sensor, {{}}), "23");
}

TEST(Threshold, CountsByWhatItTracks) {
    const auto firsts = [](const std::string& track) {
        return play(rules({on_x("threshold:type limit, count 1, seconds 9, track " + track + ";")}),
                    {{}, reply, from_another, to_another, {}, at(10)});
    };
    EXPECT_EQ(firsts("by_src"), "1 1 1 - - 1");
    EXPECT_EQ(firsts("by_dst"), "1 1 - 1 - 1");
    EXPECT_EQ(firsts("by_both"), "1 - 1 1 - 1");
    EXPECT_EQ(firsts("by_rule"), "1 - - - - 1");
}

TEST(Threshold, ByFlowTellsTwoFlowsOfOnePairApart) {
    Sensor sensor(rules({on_x("threshold:type both, track by_flow, count 2, seconds 9;")}));
    for (const int port : {7, 8, 9})
        sensor.send(udp({}, 1000, static_cast<std::uint16_t>(port), "x"));
    EXPECT_EQ(sensor.sids(), Sids{});
    sensor.send(udp(IpHeader{}.reversed(), 8, 1000, "x"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Threshold, ItsTypeDecidesWhatIsDropped) {
    const auto five = [](const std::string& option) {
        return play(rules({on_x(option)}, "drop"), std::vector<Datagram>(5));
    };
    const std::string rate = "track by_src, count 2, seconds 9;";
    EXPECT_EQ(five("threshold:type limit, " + rate), "1! 1! -! -! -!");
    EXPECT_EQ(five("threshold:type threshold, " + rate), "- 1! - 1! -");
    EXPECT_EQ(five("threshold:type both, " + rate), "- 1! -! -! -!");
    EXPECT_EQ(five("detection_filter:" + rate), "- - 1! 1! 1!");
    EXPECT_EQ(five("threshold:type backoff, track by_flow, count 1, multiplier 2;"),
              "1! 1! -! 1! -!");
}

TEST(RateFilter, ChangesTheActionUntilItsTimeout) {
    const auto with = [](const std::string& filter) {
        return play(rules({on_x("")}) + "rate_filter gen_id 1, sig_id 1, count 2, seconds 9, " +
                        filter + ", timeout 20\n",
                    {{}, reply, {}, from_another, at(20), at(21)});
    };
    EXPECT_EQ(with("track by_both, new_action drop"), "1 1 1! 1 1! 1");
    EXPECT_EQ(with("track by_rule, new_action drop"), "1 1 1! 1! 1! 1");
    EXPECT_EQ(with("track by_flow, new_action pass"), "1 1 - 1 - 1");
}

TEST(AddressRule, IsTriedOnceEachWayUpToTheLastAck) {
    Sensor sensor(rule("alert tcp", ""));
    play_dialogue(sensor, {"a", "b"}, 1400, 9);
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
}

TEST(AddressRule, SeesOnlyTheBitsThatWereSetBeforeItsFlow) {
    const std::string text = rules(
        {R"(content:"s"; xbits:set, seen, track ip_src;)", "xbits:isset, seen, track ip_src;"});
    EXPECT_EQ(play(text, {{}, {"s"}, {}, to_another, to_another}), "- 1 - 2 -");
}

TEST(AddressRule, WithANegatedAddressIsTriedOnEveryPacket) {
    EXPECT_EQ(play(rule("alert ip !10.0.0.3 any -> any any", ""), {{}, {}, from_another}), "1 1 -");
}

TEST(AddressRule, ThatAReloadTurnsToDropStopsAnOpenFlow) {
    const auto alerts = compile_text(rules({""}));
    const auto drops = compile_text(rules({""}, "drop"));
    Sensor sensor(alerts, {.is_inline = true});
    EXPECT_EQ(play(sensor, {{}, {}}), "1 -");
    sensor.pipeline().replace_rules(drops);
    EXPECT_EQ(play(sensor, {{}, reply}), "1! -!");
}

TEST(AddressRule, DropsEverySynOnTheSamePorts) {
    Sensor sensor(rule("drop tcp", ""), {.is_inline = true});
    for (const std::uint32_t seq : {1U, 1U, 500'000U})
        EXPECT_NE(sensor.send(tcp({}, {.seq = seq, .flags = tcp_flag::syn})), Verdict::forward);
}

}  // namespace
}  // namespace fyke::testing::suricata::state
