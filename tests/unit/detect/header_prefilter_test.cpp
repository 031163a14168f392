#include "engine/compile/header_prefilter.h"

#include <gtest/gtest.h>

#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

// It has no literal for a scan to find.
constexpr std::string_view starts_with_a = "byte_test:1,=,97,0;";

std::string unscanned_rule(std::string_view header, std::string_view options) {
    return "alert " + std::string(header) + " (" + std::string(options) + " sid:1;)\n";
}

HeaderPrefilter prefilter_of(const std::string& rule, Transport transport) {
    return make_header_prefilter(0, analyse(load_text(rule).rules.at(0)), transport, no_service,
                                 true);
}

HeaderSummary header_of(std::uint16_t source, std::uint16_t destination, std::uint8_t flags = 0) {
    Packet packet{.transport = Transport::tcp, .flags = flags};
    packet.source.port = source;
    packet.destination.port = destination;
    return {packet, true};
}

TEST(HeaderPrefilter, StopsOtherPortsAndFlags) {
    const HeaderPrefilter prefilter =
        prefilter_of(unscanned_rule("tcp any 20 -> any 21:23", "flags:S;"), Transport::tcp);
    EXPECT_TRUE(prefilter.passes(header_of(20, 23, tcp_flag::syn)));
    EXPECT_FALSE(prefilter.passes(header_of(20, 24, tcp_flag::syn)));
    EXPECT_FALSE(prefilter.passes(header_of(23, 20, tcp_flag::syn)));
    EXPECT_FALSE(prefilter.passes(header_of(20, 23, tcp_flag::ack)));
}

TEST(HeaderPrefilter, LeavesTheLastWordOnPortsToTheRule) {
    const auto rules = compile_text(unscanned_rule("udp any any <> any 700", starts_with_a));
    for (std::uint16_t port = 600; port < 800; ++port) {
        Sensor sensor(rules);
        sensor.send(udp({}, 40000, port, "a"));
        sensor.send(udp({}, port, 40001, "a"));
        EXPECT_EQ(sensor.alerts.size(), port == 700 ? 2U : 0U) << port;
    }
}

TEST(HeaderPrefilter, TakesThePortsOfBytesThatAnAcknowledgmentLetsThrough) {
    Sensor sensor(
        unscanned_rule("tcp any any -> any 700", R"(flow:only_stream; pcre:"/[a-z]{9}/";)"));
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
