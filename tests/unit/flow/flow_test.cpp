#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include "engine/flow/flow_table.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::chrono_literals;
constexpr Direction up = Direction::to_server;
const std::string alerts =
    R"(alert tcp any any -> any any (flow:established,to_server; content:"attack"; sid:1;))";
const std::string blocks = R"(block ip any any -> any any (content:"attack"; sid:1;))";

TEST(FlowTable, AgreesWithAMap) {
    Pool pool(SIZE_MAX);
    FlowTable<std::uint64_t> table(pool, {}, 1);
    std::map<std::uint64_t, bool> present;
    std::mt19937 random(1);
    for (int round = 0; round < 20000; ++round) {
        const FlowKey key{.rest = random() % 1000};
        auto* entry = table.find(key);
        ASSERT_EQ(entry != nullptr, present[key.rest]);
        if (entry == nullptr)
            table.insert(make_pooled<FlowTable<std::uint64_t>::Entry>(pool, key, key.rest), {});
        else
            ASSERT_EQ(table.remove(*entry)->state(), key.rest);
        present[key.rest] = entry == nullptr;
    }
}

TEST(Flows, ExpireOnThePacketClock) {
    for (const auto pause : {3599s, 3601s}) {
        Sensor sensor(alerts);
        Connection connection;
        connection.open(sensor);
        sensor.send(connection.client("att"));
        sensor.now += pause;
        sensor.send(connection.client("ack"));
        EXPECT_EQ(sensor.counters().flows, pause < 3600s ? 1 : 2);
        EXPECT_EQ(sensor.alerts.size(), pause < 3600s ? 1 : 0);
    }
}

TEST(Flows, AConnectionMayCrossTwice) {
    for (const bool keyed : {true, false}) {
        Sensor by_vlan(alerts, {.key_by_vlan = keyed});
        Sensor by_pair(alerts, {.key_by_port_pair = keyed});
        for (const std::uint16_t crossing : {std::uint16_t{1}, std::uint16_t{2}}) {
            by_vlan.send_frame(ethernet(Connection().client("attack"), crossing));
            by_pair.send_frame(ethernet(Connection().client("attack")), LinkType::ethernet,
                               crossing);
        }
        EXPECT_EQ(by_vlan.alerts.size(), keyed ? 2 : 1);
        EXPECT_EQ(by_pair.alerts.size(), keyed ? 2 : 1);
    }
}

TEST(Flows, AFullTableIsCountedAndFailDecides) {
    for (const Fail fail : {Fail::open, Fail::closed}) {
        Sensor sensor(blocks, {.is_inline = true, .fail = fail, .limits = {.flows = 1}});
        EXPECT_EQ(sensor.send(udp({}, 1, 1, "x")), Verdict::forward);
        EXPECT_EQ(sensor.send(udp({}, 2, 2, "x")),
                  fail == Fail::open ? Verdict::forward : Verdict::limit);
        EXPECT_EQ(sensor.send(udp({}, 2, 2, "attack")), Verdict::rule);
        EXPECT_EQ(sensor.send(udp({}, 1, 1, "x")), Verdict::forward);
        EXPECT_EQ(sensor.hits(Limit::flows), 2);
    }
}

TEST(Flows, MemoryIsBounded) {
    Sensor sensor(alerts, {.limits = {.memory = 100'000}});
    for (std::uint16_t port = 1; port < 100; ++port)
        sensor.send(Connection(80, 40000 + port).client(std::string(4000, '.')));
    EXPECT_GT(sensor.hits(Limit::memory), 0);
    EXPECT_LE(sensor.peak_memory, 100'000);
}

TEST(Tcp, EveryOrderOfOverlappingSegmentsAlertsOnce) {
    const auto rules = compile_text(alerts);
    const std::string text = "..attack..";
    std::vector<std::pair<std::size_t, std::size_t>> pieces{{0, 4}, {0, 4}, {3, 3}, {5, 2}, {6, 4}};
    do {
        Sensor sensor(rules);
        Connection connection;
        connection.open(sensor);
        for (const auto& [offset, size] : pieces)
            sensor.send(connection.at(up, offset, text.substr(offset, size)));
        ASSERT_EQ(sensor.sids(), Sids{1});
    } while (std::ranges::next_permutation(pieces).found);
}

TEST(Tcp, AMatchThatComesEarlyOrTwiceAlertsOnce) {
    Sensor sensor(alerts);
    Connection connection;
    connection.open(sensor);
    for (const std::size_t offset : {2U, 2U, 0U, 2U})
        sensor.send(connection.at(up, offset, offset == 0 ? ".." : "attack"));
    ASSERT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.alerts[0].packet_number, 4);
    sensor.send(connection.at(up, 8, "att"));
    sensor.send(connection.at(up, 11, "ack"));
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
}

TEST(Tcp, IsPickedUpInMidStreamFromEitherSide) {
    Sensor sensor(alerts);
    Connection connection;
    sensor.send(connection.server("attack"));
    sensor.send(connection.client("att"));
    sensor.send(connection.client("ack"));
    ASSERT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.alerts[0].destination.port, 80);
}

TEST(Tcp, AGapIsPassedOnceAcknowledgedOrAtTheEnd) {
    for (const bool acknowledged : {true, false}) {
        Sensor sensor(alerts);
        Connection connection;
        connection.open(sensor);
        connection.client("lost");
        sensor.send(connection.client("att"));
        sensor.send(connection.client("ack"));
        EXPECT_EQ(sensor.sids(), Sids{});
        acknowledged ? void(sensor.send(connection.server(""))) : sensor.finish();
        ASSERT_EQ(sensor.sids(), Sids{1});
        EXPECT_EQ(sensor.alerts[0].source.port, 40000);
        EXPECT_EQ(sensor.counters().uninspected_bytes, 4);
    }
}

TEST(Tcp, AStrayResetOrSynMakesNothingForgotten) {
    for (const std::uint8_t flags : {tcp_flag::rst, tcp_flag::syn}) {
        Sensor sensor(alerts);
        Connection connection;
        connection.open(sensor);
        sensor.send(connection.client("att"));
        sensor.send(connection.at(up, 1000, "", flags));
        sensor.send(connection.client("ack"));
        EXPECT_EQ(sensor.sids(), Sids{1});
    }
}

TEST(Tcp, DataOnASynCounts) {
    Sensor sensor(blocks, {.is_inline = true});
    EXPECT_EQ(sensor.send(tcp({}, {.seq = 9, .flags = tcp_flag::syn}, "att")), Verdict::forward);
    EXPECT_EQ(sensor.send(tcp({}, {.seq = 13}, "ack")), Verdict::rule);
}

TEST(Tcp, DataOnASynIsForEstablishedRulesToo) {
    Sensor sensor(alerts);
    sensor.send(tcp({}, {.flags = tcp_flag::syn}, "attack"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Tcp, InlineARetransmissionThatDiffersIsNotForwarded) {
    Sensor sensor(blocks, {.is_inline = true});
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.client("benign"));
    sensor.send(connection.at(up, 10, "later"));
    EXPECT_EQ(sensor.send(connection.at(up, 0, "attack")), Verdict::conflicting_overlap);
    EXPECT_EQ(sensor.send(connection.at(up, 8, "..LATER")), Verdict::conflicting_overlap);
    EXPECT_EQ(sensor.send(connection.at(up, 2, "nign....la")), Verdict::forward);
}

TEST(Tcp, TooMuchBehindAGapIsALimit) {
    for (const Fail fail : {Fail::open, Fail::closed}) {
        Sensor sensor(blocks, {.is_inline = true,
                               .fail = fail,
                               .drops_limit_evasion = false,
                               .limits = {.stream_bytes = 1000}});
        Connection connection;
        connection.open(sensor);
        EXPECT_EQ(sensor.send(connection.at(up, 1, std::string(800, '.'))), Verdict::forward);
        EXPECT_EQ(sensor.send(connection.at(up, 801, std::string(100, '.'))),
                  fail == Fail::open ? Verdict::forward : Verdict::limit);
        EXPECT_EQ(sensor.hits(Limit::stream_bytes), 1);
    }
}

TEST(Fragments, AreJoinedInAnyOrderAndTheLastIsDropped) {
    const auto rules = compile_text(blocks);
    for (const IpHeader& header : {IpHeader{}, IpHeader{"::1", "::2"}}) {
        auto pieces = fragments(udp(header, 1, 2, "0123attack0123456789"), 8);
        std::ranges::sort(pieces);
        do {
            Sensor sensor(rules, {.is_inline = true});
            for (const std::string& piece : pieces)
                ASSERT_EQ(sensor.send(piece),
                          &piece == &pieces.back() ? Verdict::rule : Verdict::forward);
            ASSERT_EQ(sensor.alerts.at(0).destination.port, 2);
        } while (std::ranges::next_permutation(pieces).found);
    }
}

TEST(Fragments, ThatDisagreeAreDroppedAndOldOnesForgotten) {
    Sensor sensor(blocks, {.is_inline = true, .limits = {.fragmented_datagrams = 1}});
    EXPECT_EQ(sensor.send(ip({.fragment = 0x2000}, 99, "01234att")), Verdict::forward);
    EXPECT_EQ(sensor.send(ip({.fragment = 0x2000}, 99, "01234567")), Verdict::conflicting_overlap);
    sensor.send(ip({.id = 2, .fragment = 0x2000}, 99, "01234567"));
    EXPECT_EQ(sensor.hits(Limit::fragments), 1);
    sensor.now += 61s;
    EXPECT_EQ(sensor.send(ip({.fragment = 1}, 99, "ack")), Verdict::forward);
    EXPECT_EQ(sensor.counters().uninspected_bytes, 24);
}

}  // namespace
}  // namespace fyke::testing
