// Under each flood, memory stays under its cap, a connection that is open is still inspected, and
// one that was blocked stays blocked.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

constexpr Limits flooded_limits{.flows = 300, .memory = 4 << 20, .fragmented_datagrams = 100};

struct Flood {
    const char* name;
    Limit limit;
    void (*send)(Sensor&, std::uint16_t number);
};

const IpHeader flooder{"10.9.9.9"};

const auto floods = std::to_array<Flood>({
    {"syns", Limit::flows,
     [](Sensor& sensor, std::uint16_t number) {
         sensor.send(tcp(flooder, {.source = number, .flags = tcp_flag::syn}));
     }},
    {"datagrams", Limit::flows,
     [](Sensor& sensor, std::uint16_t number) { sensor.send(udp(flooder, number, 9, "x")); }},
    {"unanswered_data", Limit::memory,
     [](Sensor& sensor, std::uint16_t number) {
         sensor.send(tcp(flooder, {.source = number}, std::string(9000, '.')));
     }},
    {"dropped_requests", Limit::flows,
     [](Sensor& sensor, std::uint16_t number) {
         sensor.send(tcp(flooder, {.source = number}, http_get("/", "A: a\r\n b\r\n")));
     }},
    {"fragments", Limit::fragments,
     [](Sensor& sensor, std::uint16_t number) {
         sensor.send(ip({.id = number, .fragment = 0x2000}, 99, std::string(30'000, '.')));
     }},
    {"gaps", Limit::stream_bytes,
     [](Sensor& sensor, std::uint16_t number) {
         const Connection connection(80, static_cast<std::uint16_t>(2000 + number % 10), flooder);
         if (number < 10) connection.open(sensor);
         sensor.send(connection.at(Direction::to_server, number * 200UL, std::string(1400, '.')));
     }},
    {"bombs", Limit::memory,
     [](Sensor& sensor, std::uint16_t number) {
         static const std::string bomb =
             http_post(deflated(std::string(8 << 20, '.')), "Content-Encoding: gzip\r\n");
         if (number % 100 != 0) return;
         Connection connection(80, static_cast<std::uint16_t>(2000 + number), flooder);
         connection.open(sensor);
         sensor.send(connection.client(bomb.substr(0, bomb.size() - 1)));
     }},
});

class EveryFlood : public ::testing::TestWithParam<std::tuple<Flood, Fail>> {};

TEST_P(EveryFlood, LeavesOpenConnectionsInspectedAndBlockedOnesBlocked) {
    const auto& [flood, fail] = GetParam();
    Sensor sensor(R"(block ip any any -> any any (content:"attack"; sid:1;)
                     block http (file_data; content:"hidden"; sid:2;))",
                  {.is_inline = true, .fail = fail, .limits = flooded_limits});
    Connection blocked(80, 40001);
    Connection clean(80, 40002);
    Connection zipped(80, 40003);
    for (const Connection* connection : {&blocked, &clean, &zipped}) connection->open(sensor);
    ASSERT_EQ(sensor.send(blocked.client("attack")), Verdict::rule);
    ASSERT_EQ(sensor.send(udp({}, 1, 2, "attack")), Verdict::rule);

    for (std::uint16_t number = 0; number < 10 * flooded_limits.flows; ++number) {
        flood.send(sensor, number);
        if (number % 100 != 50) continue;
        ASSERT_EQ(sensor.send(clean.client(std::string(1000, '.'))), Verdict::forward);
        ASSERT_EQ(sensor.send(clean.server("")), Verdict::forward);
    }
    EXPECT_GT(sensor.hits(flood.limit), 0);
    EXPECT_LE(sensor.peak_memory, flooded_limits.memory);
    EXPECT_LE(sensor.pipeline().open_flows(), flooded_limits.flows);

    EXPECT_EQ(sensor.send(blocked.client("more")), Verdict::blocked_flow);
    EXPECT_EQ(sensor.send(udp({}, 1, 2, "more")), Verdict::blocked_flow);
    EXPECT_EQ(sensor.send(clean.client("att")), Verdict::forward);
    EXPECT_EQ(sensor.send(clean.client("ack")), Verdict::rule);
    const std::string upload = http_post(deflated("hidden"), "Content-Encoding: gzip\r\n");
    EXPECT_NE(sensor.send(zipped.client(upload)), Verdict::forward);
}

INSTANTIATE_TEST_SUITE_P(
    , EveryFlood,
    ::testing::Combine(::testing::ValuesIn(floods), ::testing::Values(Fail::open, Fail::closed)),
    [](const auto& each) {
        return std::get<Flood>(each.param).name +
               std::string(std::get<Fail>(each.param) == Fail::open ? "_open" : "_closed");
    });

TEST(Floods, FailingOpenANewConnectionTakesThePlaceOfAForgedOne) {
    const auto blocked = [](Sensor& sensor, std::uint16_t number) {
        sensor.send(udp(flooder, number, 9, "attack"));
    };
    for (const auto send : {floods[0].send, floods[1].send, floods[3].send, +blocked}) {
        Sensor sensor(R"(block ip any any -> any any (content:"attack"; sid:1;))",
                      {.is_inline = true, .limits = flooded_limits});
        std::uint16_t number = 1000;
        const auto flood = [&](int count) {
            while (count-- > 0) send(sensor, number++);
        };
        flood(1000);
        Connection connection;
        for (const std::string& packet : connection.handshake()) {
            sensor.send(packet);
            flood(10);
        }
        sensor.send(connection.client("att"));
        flood(1000);
        EXPECT_EQ(sensor.send(connection.client("ack")), Verdict::rule);
    }
}

TEST(Floods, FailingClosedForgedBlocksCostANewConnectionOnlyItsFirstSyn) {
    Sensor sensor(R"(block ip any any -> any any (content:"attack"; sid:1;))",
                  {.is_inline = true, .fail = Fail::closed, .limits = flooded_limits});
    for (std::uint16_t port = 1000; sensor.pipeline().open_flows() < flooded_limits.flows; ++port)
        sensor.send(tcp(flooder, {.source = port, .flags = tcp_flag::rst}, "attack"));
    const std::string syn = Connection().handshake().front();
    EXPECT_EQ(sensor.send(syn), Verdict::limit);
    EXPECT_EQ(sensor.send(syn), Verdict::forward);
}

}  // namespace
}  // namespace fyke::testing
