#include "engine/detect/sieve.h"

#include <gtest/gtest.h>

#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

// It has no literal for a scan to find.
constexpr std::string_view starts_with_a = "byte_test:1,=,97,0;";

std::string keyless_rule(std::string_view header, std::string_view options) {
    return "alert " + std::string(header) + " (" + std::string(options) + " sid:1;)\n";
}

Sieve sieve_of(const std::string& rule, Transport transport, Service service = Service::unknown,
               Stage stage = Stage::message) {
    return make_sieve(0, analyse(load_text(rule).rules.at(0)), transport, service, stage);
}

Grain grain_of(std::uint16_t source, std::uint16_t destination, std::uint8_t flags = 0) {
    Packet packet{.transport = Transport::tcp, .flags = flags};
    packet.source.port = source;
    packet.destination.port = destination;
    return {packet, true};
}

TEST(Sieve, StopsOtherPortsAndFlags) {
    const Sieve sieve =
        sieve_of(keyless_rule("tcp any 20 -> any 21:23", "flags:S;"), Transport::tcp);
    EXPECT_TRUE(sieve.passes(grain_of(20, 23, tcp_flag::syn)));
    EXPECT_FALSE(sieve.passes(grain_of(20, 24, tcp_flag::syn)));
    EXPECT_FALSE(sieve.passes(grain_of(23, 20, tcp_flag::syn)));
    EXPECT_FALSE(sieve.passes(grain_of(20, 23, tcp_flag::ack)));
}

TEST(Sieve, StopsAHeadThatLacksTheField) {
    const Sieve sieve = sieve_of(
        keyless_rule("tcp any any -> any any", "dce_iface:00112233-4455-6677-8899-aabbccddeeff;"),
        Transport::tcp, Service::smb, Stage::head);
    EXPECT_EQ(sieve.field, Buffer::dce_interface);
    EXPECT_FALSE(sieve.passes(Section{.stage = Stage::head}));
}

TEST(Sieve, LeavesTheLastWordOnPortsToTheRule) {
    const auto rules = compile_text(keyless_rule("udp any any <> any 700", starts_with_a));
    for (std::uint16_t port = 600; port < 800; ++port) {
        Sensor sensor(rules);
        sensor.send(udp({}, 40000, port, "a"));
        sensor.send(udp({}, port, 40001, "a"));
        EXPECT_EQ(sensor.alerts.size(), port == 700 ? 2U : 0U) << port;
    }
}

TEST(Sieve, TakesThePortsOfBytesThatAnAcknowledgmentLetsThrough) {
    Sensor sensor(
        keyless_rule("tcp any any -> any 700", R"(flow:only_stream; pcre:"/[a-z]{9}/";)"));
    Connection connection(700);
    connection.open(sensor);
    sensor.send(connection.at(Direction::to_server, 5, "begin"));
    sensor.send(connection.at(Direction::to_server, 10, "ending"));
    connection.sent.to_server = 16;
    sensor.send(connection.server(""));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

}  // namespace
}  // namespace fyke::testing
