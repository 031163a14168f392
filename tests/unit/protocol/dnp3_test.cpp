#include <gtest/gtest.h>

#include "tests/support/device_messages.h"
#include "tests/support/exchanges.h"

namespace fyke::testing::dnp3_test {
namespace {

using namespace exchanges;

Packets asked(const char* fragment) { return over_tcp(999, {dnp3_frame(hex(fragment))}); }
Packets answered(const char* fragment) {
    return over_tcp(999, {dnp3_frame(hex("c0 01")), dnp3_frame(hex(fragment))});
}

std::vector<Example> examples() {
    const Packets restarts = asked("c0 0d");
    const Packets reads = asked("c0 01 3c0206 3c0306");
    return {
        {"dnp3_func:cold_restart;", restarts, reads},
        {"dnp3_func:129;", answered("c0 81 0000"), answered("c0 82 0000")},
        {R"(dnp3_ind:"device_restart config_corrupt";)", answered("c0 81 0020"),
         answered("c0 81 2000")},
        {"dnp3_ind:0x8000;", answered("c0 81 9000"), asked("c0 02 9000")},
        {"dnp3_obj:group 60, var 2;", reads, asked("c0 01 3c0306 3c0206")},
        {"dnp3_obj:30,1;", answered("c0 81 0000 1e0106"), answered("c0 81 1e01 1e0206")},
        {R"(dnp3_data; content:"|c0 01 3c|",depth 3;)", reads, restarts},
        {R"(dnp3.data; content:"|03 06|"; endswith;)", reads, restarts},
    };
}

const KeywordExamples of_dnp3(examples);

const std::string finds_word =
    R"(alert dnp3 any any -> any any (dnp3.data; content:"one two three"; sid:1;))";

TEST(Dnp3, AcceptsTheCrcsOfARealFrame) {
    const std::string reset_link = hex("0564 05 c0 0100 0004 e921");
    EXPECT_FALSE(raises(Anomaly::dnp3_malformed, over_tcp(999, {reset_link})));
    EXPECT_TRUE(raises(Anomaly::dnp3_malformed, over_tcp(999, {reset_link.substr(0, 9) + "x"})));
}

TEST(Dnp3, JoinsTheSegmentsOfEachStation) {
    const std::string frames = dnp3_frame(hex("c0 02") + "..........one", 0x7E) +
                               dnp3_frame(hex("c0 02") + "other", 0x7E, 3) +
                               dnp3_frame(" two", 0x3F) + dnp3_frame(" again", 0x3F) +
                               dnp3_frame(" two three", 0xBF, 3) + dnp3_frame(" three", 0x80);
    EXPECT_EQ(sids_for_any_cut(finds_word, {frames}, 999), Sids{1});
    EXPECT_EQ(sids_raised(finds_word, over_udp(20000, {frames})), Sids{1});
    EXPECT_FALSE(raises(Anomaly::dnp3_malformed, over_tcp(999, {frames})));
}

TEST(Dnp3, PassesOverWhatAReceiverDiscards) {
    std::string damaged = dnp3_frame(" four", 0x81);
    damaged.back() ^= 1;
    const Dialogue dialogue{dnp3_frame(hex("c0 02") + "one two", 0x40) + damaged + "\5junk" +
                            dnp3_frame(" three", 0x81)};
    EXPECT_EQ(sids_for_any_cut(finds_word, dialogue, 999), Sids{1});
    EXPECT_TRUE(raises(Anomaly::dnp3_malformed, over_tcp(999, dialogue)));
}

TEST(Dnp3, SuricatasRulesTestEveryObjectHeader) {
    const std::string rules =
        R"(alert dnp3 any any -> any any (dnp3_obj:22,01; dnp3.data; bsize:>0; sid:1;))";
    for (const char* before :
         {"0101 00 0008 ff01", "1e01 28 0100 0700 0100000000", "4605 5b 01 0200 aaaa",
          "6e03 17 01 00 616263", "0301 01 0000 0400 ffff"}) {
        const std::string start = std::string("c0 81 0000") + before;
        EXPECT_EQ(sids_raised(rules, answered((start + "1601 06").c_str())), Sids{1}) << before;
    }
    EXPECT_EQ(sids_raised(rules, asked("c0 01 1e01 00 0009 1601 06")), Sids{1});
    EXPECT_EQ(sids_raised(rules, answered("c0 81 0000 1e01 07 01 1601060000")), Sids{});
}

TEST(Dnp3, WhatItHoldsIsBounded) {
    std::string endless = dnp3_frame(hex("c0 02") + "one two three", 0x40), crowd;
    for (int segment = 1; segment < 80; ++segment)
        endless += dnp3_frame(std::string(249, 'x'), segment % 64);
    for (int station = 0; station <= 16; ++station)
        crowd += dnp3_frame(hex("c0 02") + "one two three", 0x40, station);
    for (const std::string& frames : {endless, crowd}) {
        Sensor sensor(finds_word);
        send_all(sensor, over_tcp(999, {frames}));
        EXPECT_EQ(sensor.hits(Limit::message_head), 1);
        EXPECT_EQ(sensor.sids(), Sids{1});
    }
}

TEST(Dnp3, LogsItsStations) {
    EXPECT_EQ(
        logged_by("alert dnp3 (dnp3_func:13; sid:1;)", asked("c0 0d")),
        (Logged{
            {"type", "request"}, {"src", "1"}, {"dst", "2"}, {"application.function_code", "13"}}));
}

}  // namespace
}  // namespace fyke::testing::dnp3_test
