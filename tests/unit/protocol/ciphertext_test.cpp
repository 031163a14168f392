#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

constexpr auto word_rule = R"(alert tcp any any -> any any (content:"attack"; sid:1;))";

std::string application_data(const std::string& text) {
    return hex("17 0303") + big(text.size(), 2) + text;
}

void start_tls(Sensor& sensor, Connection& connection) {
    const std::string change_cipher_spec = hex("14 0303 0001 01");
    connection.open(sensor);
    sensor.send(connection.client(tls_hello(1)));
    sensor.send(connection.server(tls_hello(2) + change_cipher_spec));
    sensor.send(connection.client(change_cipher_spec));
}

TEST(Ciphertext, IsCountedAndNotScannedHoweverItIsSegmented) {
    const std::string records = application_data("an attack") + application_data("one more attack");
    for (std::size_t size = 1; size <= records.size(); ++size) {
        Sensor sensor(word_rule);
        Connection connection(443);
        start_tls(sensor, connection);
        for (std::size_t at = 0; at < records.size(); at += size)
            sensor.send(connection.client(records.substr(at, size)));
        EXPECT_EQ(sensor.sids(), Sids{}) << size;
        EXPECT_GT(sensor.counters().encrypted_bytes, 0) << size;
        EXPECT_EQ(sensor.counters().uninspected_bytes, 0) << size;
    }
}

TEST(Ciphertext, IsScannedOnRequest) {
    PipelineOptions options;
    options.inspects_encrypted = true;
    Sensor sensor(word_rule, options);
    Connection connection(443);
    start_tls(sensor, connection);
    sensor.send(connection.client(application_data("an attack")));
    EXPECT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.counters().encrypted_bytes, 0);
}

TEST(Ciphertext, StillMeetsHeaderRules) {
    Sensor sensor("alert tcp any any -> any 443 (dsize:105; sid:1;)");
    Connection connection(443);
    start_tls(sensor, connection);
    sensor.send(connection.client(application_data(std::string(100, 'x'))));
    EXPECT_EQ(sensor.sids(), Sids{1});
    const std::string record = application_data(std::string(310, 'x'));
    for (std::size_t at = 0; at < record.size(); at += 105)
        sensor.send(connection.client(record.substr(at, 105)));
    EXPECT_EQ(sensor.sids(), Sids(4, 1));
}

TEST(Ciphertext, InManySegmentsKeepsItsPlaceInTheStream) {
    Sensor sensor(word_rule, {.is_inline = true});
    Connection connection(443);
    start_tls(sensor, connection);
    const std::string record = application_data(std::string(4989, 'x') + "attack");
    for (std::size_t at = 0; at < record.size(); at += 1000)
        sensor.send(connection.server(record.substr(at, 1000)));
    EXPECT_EQ(sensor.counters().encrypted_bytes, record.size());
    EXPECT_EQ(sensor.sids(), Sids{});
    sensor.send(connection.server("550 attack\r\n"));
    EXPECT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.counters().uninspected_bytes, 0);
}

TEST(Ciphertext, IsNotTakenOnTheWordOfOneSide) {
    Sensor sensor(word_rule);
    Connection connection(443);
    connection.open(sensor);
    sensor.send(connection.client(tls_hello(1) + hex("14 0303 0001 01")));
    sensor.send(connection.server("HTTP/1.1 400 Bad Request\r\n\r\n"));
    sensor.send(connection.client(application_data("an attack")));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Ciphertext, EndsWhereTheRecordsDo) {
    const std::string close_notify = hex("15 0303 0002 abcd");
    for (const std::string& last : {std::string(), close_notify}) {
        Sensor sensor(word_rule);
        Connection connection(443);
        start_tls(sensor, connection);
        sensor.send(connection.client(application_data("secret") + last + "RETR attack\r\n"));
        sensor.send(connection.server("550 attack\r\n"));
        EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
    }
}

TEST(Ciphertext, StartsInSshOnceBothSidesHaveNewKeys) {
    const std::string start = "SSH-2.0-x\r\n" + hex("0000000c 0a 15") + std::string(10, '\0');
    Sensor sensor(word_rule);
    Connection connection(22);
    connection.open(sensor);
    sensor.send(connection.client(start + "attack"));
    EXPECT_EQ(sensor.sids(), Sids{1});
    sensor.send(connection.server(start));
    sensor.send(connection.client("attack"));
    sensor.send(connection.server("attack"));
    EXPECT_EQ(sensor.sids(), Sids{1});
    EXPECT_EQ(sensor.counters().encrypted_bytes, 12);
}

TEST(Ciphertext, StartsInSsh1OnlyAfterTheServersPublicKey) {
    const auto packet = [](char type) { return hex("00000005 000000") + type + "crc."; };
    for (const bool server_agrees : {false, true}) {
        Sensor sensor(word_rule);
        Connection connection(22);
        connection.open(sensor);
        sensor.send(connection.client("SSH-1.5-x\r\n"));
        if (server_agrees) sensor.send(connection.server("SSH-1.5-x\r\n" + packet(2)));
        sensor.send(connection.client(packet(3)));
        sensor.send(connection.client("attack"));
        EXPECT_EQ(sensor.sids(), server_agrees ? Sids{} : Sids{1});
    }
}

TEST(Ciphertext, IsNotBehindARecordThatIsTooLong) {
    Sensor sensor(word_rule);
    Connection connection(443);
    start_tls(sensor, connection);
    sensor.send(connection.client(hex("17 0303 ffff") + "attack"));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

}  // namespace
}  // namespace fyke::testing
