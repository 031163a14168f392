// A `pass` rule on a name, beside a rule that drops all else.
#include <gtest/gtest.h>

#include "tests/support/handshakes.h"
#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::allow_list {
namespace {

constexpr Direction to_server = Direction::to_server;

std::string hello(const std::string& name, std::size_t padding = 0) {
    return shake::records(
        shake::client_hello(name, shake::extension(21, std::string(padding, '\0'))));
}

struct AllowList : ::testing::Test {
    void open(std::uint16_t port = 443) {
        connection = Connection(port, ++client_port);
        for (const std::string& packet : connection.handshake()) ASSERT_TRUE(passes(packet));
    }

    bool passes(const std::string& packet) { return sensor.send(packet) == Verdict::forward; }

    // How many of the client's bytes are forwarded before the first drop.
    std::size_t forwarded(std::string_view bytes, std::size_t segment = 1400) {
        for (std::size_t at = 0; at < bytes.size(); at += segment)
            if (!passes(connection.client(bytes.substr(at, segment)))) return at;
        return bytes.size();
    }

    Sensor sensor{rule("pass tls", R"(tls.sni; content:"good.example"; bsize:12;)", 1) +
                      rule("pass http", R"(http.host; content:"good.example"; bsize:12;)", 2) +
                      rule("drop tcp", "flow:established;", 3),
                  {.is_inline = true}};
    Connection connection;
    std::uint16_t client_port = 40000;
};

TEST_F(AllowList, AnAllowedFlowLosesNothingInAnySegments) {
    const std::string first = hello("good.example", 1800);
    for (const std::size_t segment : {9000UL, 1400UL, 3UL}) {
        open(8443);
        EXPECT_EQ(forwarded(first, segment), first.size());
        EXPECT_TRUE(passes(connection.server(shake::records(shake::server_hello()))));
        EXPECT_TRUE(passes(connection.client("anything")));
    }
    EXPECT_EQ(sensor.sids(), Sids{});
}

TEST_F(AllowList, AHelloMaySpanRecords) {
    for (const std::string name : {"good.example", "evil.example"}) {
        const std::string first = shake::records(shake::client_hello(name), 50);
        open();
        EXPECT_EQ(forwarded(first, 55), name == "good.example" ? first.size() : 110);
    }
}

TEST_F(AllowList, TheServerMayAcknowledgeAPartOfTheHello) {
    const std::string first = hello("good.example", 1800);
    open();
    EXPECT_TRUE(passes(connection.client(first.substr(0, 1400))));
    EXPECT_TRUE(passes(connection.server("")));
    EXPECT_TRUE(passes(connection.client(first.substr(1400))));
}

TEST_F(AllowList, AHelloMayComeOutOfOrder) {
    for (const std::string name : {"good.example", "evil.example"}) {
        const std::string first = hello(name, 1800);
        open();
        EXPECT_TRUE(passes(connection.at(to_server, 1400, first.substr(1400))));
        EXPECT_EQ(passes(connection.at(to_server, 0, first.substr(0, 1400))),
                  name == "good.example");
    }
}

TEST_F(AllowList, APartOfTheHelloMayBeSentAgain) {
    const std::string first = hello("good.example", 1800);
    open();
    const std::string segment = connection.client(first.substr(0, 1400));
    EXPECT_TRUE(passes(segment));
    sensor.send(segment);
    EXPECT_TRUE(passes(connection.client(first.substr(1400))));
    EXPECT_TRUE(passes(segment));
}

TEST_F(AllowList, AnotherServerNeverGetsAWholeHello) {
    const std::string first = hello("evil.example", 1800);
    open();
    EXPECT_EQ(forwarded(first), 1400U);
    EXPECT_FALSE(passes(connection.at(to_server, 1400, first.substr(1400))));
    EXPECT_FALSE(passes(connection.server("an answer")));
}

TEST_F(AllowList, ALaterHelloDoesNotReleaseWhatWasDropped) {
    const std::string first = hello("evil.example");
    open();
    EXPECT_EQ(forwarded(first), 0U);
    sensor.send(connection.client(hello("good.example")));
    EXPECT_FALSE(passes(connection.at(to_server, 0, first)));
}

TEST_F(AllowList, ServesHttpToo) {
    const auto get = [](const std::string& host) {
        return "GET / HTTP/1.1\r\nAccept: */*\r\nHost: " + host + "\r\n\r\n";
    };
    open(80);
    EXPECT_EQ(forwarded(get("good.example"), 10), get("good.example").size());
    open(80);
    EXPECT_LT(forwarded(get("evil.example"), 10), get("evil.example").size());
}

TEST_F(AllowList, DoesNotWaitForWhatCannotPass) {
    for (const std::string& first : {std::string("SSH-2.0-client\r\n"), std::string(100, '\xEE'),
                                     hello("good.example").substr(0, 5) + std::string(900, '\0')}) {
        open();
        EXPECT_EQ(forwarded(first), 0U) << first;
    }
    open();
    EXPECT_FALSE(passes(connection.server("220 ready\r\n")));
}

TEST_F(AllowList, WaitsForOnlySoManyBytes) {
    open();
    EXPECT_EQ(forwarded(hello("good.example", 40'000), 1024),
              static_cast<std::size_t>(fixed_limit::bytes_before_pass));
}

struct QuicAllowList : ::testing::Test {
    bool passes(const std::string& datagram) {
        return sensor.send(udp({}, client_port, 443, datagram)) == Verdict::forward;
    }

    // An Initial packet with 1000 bytes of a hello that needs two.
    std::string part(const std::string& name, std::size_t offset) {
        const std::string whole =
            shake::client_hello(name, shake::extension(21, std::string(1500, '\0')));
        return shake::Initial{.number = number++}.with(
            shake::crypto(offset, whole.substr(offset, 1000)));
    }

    Sensor sensor{rule("pass quic", R"(quic.sni; content:"good.example"; bsize:12;)", 1) +
                      rule("drop udp", "flow:to_server;", 2),
                  {.is_inline = true}};
    std::uint16_t client_port = 40000;
    std::uint8_t number = 0;
};

TEST_F(QuicAllowList, AHelloMaySpanInitialsInAnyOrder) {
    for (const std::string name : {"good.example", "evil.example"})
        for (const std::size_t first : {0UL, 1000UL}) {
            ++client_port;
            EXPECT_TRUE(passes(part(name, first)));
            EXPECT_EQ(passes(part(name, 1000 - first)), name == "good.example");
            EXPECT_EQ(passes("@ and ciphertext"), name == "good.example");
        }
}

TEST_F(QuicAllowList, DoesNotWaitForWhatCannotPass) {
    EXPECT_FALSE(passes("not QUIC"));
    ++client_port;
    EXPECT_TRUE(passes(part("good.example", 0)));
    EXPECT_FALSE(passes("@ and ciphertext"));
}

TEST_F(QuicAllowList, WaitsForOnlySoManyBytes) {
    const auto size = std::ssize(part("evil.example", 0));
    for (auto sent = size; sent <= fixed_limit::bytes_before_pass; sent += size)
        ASSERT_TRUE(passes(part("evil.example", 0)));
    EXPECT_FALSE(passes(part("evil.example", 0)));
}

}  // namespace
}  // namespace fyke::testing::suricata::allow_list
