#include <gtest/gtest.h>

#include "tests/support/device_messages.h"
#include "tests/support/exchanges.h"
#include "tests/support/messages.h"

namespace fyke::testing::mqtt_test {
namespace {

using namespace exchanges;

Packets said(const Dialogue& dialogue) { return over_tcp(1883, dialogue); }
Packets after_connect(const std::string& bytes) {
    return said({mqtt_connect(5), mqtt_connack(0), bytes});
}

std::string subscription(int version) {
    return mqtt_packet(0x82, big(1, 2) + mqtt_properties(version) + mqtt_string("a/#") + "\1" +
                                 mqtt_string("b/+") + "\2");
}

std::string unsubscription(int version) {
    return mqtt_packet(
        0xA2, big(2, 2) + mqtt_properties(version) + mqtt_string("a/#") + mqtt_string("b/+"));
}

std::vector<Example> examples() {
    const Packets connects = said({mqtt_connect(5)});
    const Packets publishes = after_connect(mqtt_publish(5, "door", "open"));
    const Packets subscribes = after_connect(subscription(5));
    const Packets unsubscribes = after_connect(unsubscription(5));
    const auto with_flags = [](int flags) {
        return after_connect(mqtt_packet(0x30 | flags, mqtt_string("t") + hex("00")));
    };
    const auto only_in_connect = [&](const std::string& keyword, const std::string& text) {
        return Example{keyword + "; content:\"" + text + "\"; startswith; endswith;", connects,
                       said({mqtt_publish(4, text, text)})};
    };
    return {
        {"mqtt.type:publish;", publishes, subscribes},
        {"mqtt.protocol_version:3;", said({mqtt_connect(3)}), connects},
        {"mqtt.qos:1;", publishes, with_flags(0)},
        {"mqtt.flags:retain, !dup;", with_flags(1), with_flags(9)},
        {"mqtt.connect.flags:username,will,!will_retain;", connects,
         said({mqtt_connect(4).replace(9, 1, "\xE6")})},
        {"mqtt.reason_code:4;", after_connect(hex("e0 01 04")), after_connect(hex("e0 00"))},
        {"mqtt.connack.return_code:134;", said({mqtt_connect(5), mqtt_connack(134)}), publishes},
        {"mqtt.connack.session_present:false;", publishes,
         said({mqtt_connect(5), mqtt_connack(0, true)})},
        only_in_connect("mqtt.connect.protocol_string", "MQTT"),
        only_in_connect("mqtt.connect.clientid", "sensor"),
        only_in_connect("mqtt.connect.username", "alice"),
        only_in_connect("mqtt.connect.password", "hunter2"),
        only_in_connect("mqtt.connect.willtopic", "last/word"),
        only_in_connect("mqtt.connect.willmessage", "gone"),
        {R"(mqtt.publish.topic; content:"door";)", publishes,
         after_connect(mqtt_publish(5, "a", "door"))},
        {R"(mqtt.publish.message; content:"open";)", publishes,
         after_connect(mqtt_publish(5, "open", "a"))},
        {R"(mqtt.subscribe.topic; content:"b/+";)", subscribes, unsubscribes},
        {R"(mqtt.unsubscribe.topic; content:"b/+";)", unsubscribes, subscribes},
    };
}

const KeywordExamples of_mqtt(examples);

TEST(Mqtt, NoSegmentationChangesItsFieldsInAnyVersion) {
    const std::string rules = R"(
        alert mqtt any any -> any any (mqtt.connect.password; content:"hunter2"; bsize:7; sid:1;)
        alert mqtt any any -> any any (mqtt.publish.message; content:"open"; startswith; sid:2;)
        alert mqtt any any -> any any (mqtt.subscribe.topic; content:"b/+"; bsize:3; sid:3;)
        alert mqtt any any -> any any (mqtt.unsubscribe.topic; content:"b/+"; bsize:3; sid:4;)
        alert mqtt any any -> any any (mqtt.type:SUBACK; mqtt.reason_code:128; sid:5;))";
    for (const int version : {3, 4, 5}) {
        const std::string publish = mqtt_publish(version, "door", "open" + std::string(200, '.'));
        const Dialogue dialogue{
            mqtt_connect(version), mqtt_connack(0),
            publish + subscription(version) + unsubscription(version) + hex("c000"),
            mqtt_packet(0x90, big(1, 2) + mqtt_properties(version) + hex("01 80")) + publish};
        EXPECT_EQ(sids_for_any_cut(rules, dialogue, 999), (Sids{1, 2, 2, 3, 4, 5})) << version;
        EXPECT_FALSE(raises(Anomaly::mqtt_malformed, said(dialogue)));
    }
}

TEST(Mqtt, ARuleJoinsALoginWithItsOutcome) {
    const std::string rules = R"(
        alert mqtt any any -> any any (mqtt.connect.username; content:"admin"; mqtt.reason_code:5; sid:1;)
        alert mqtt any any -> any any (mqtt.connect.username; content:"admin"; sid:2;))";
    EXPECT_EQ(sids_for_any_cut(rules, {mqtt_connect(4, "admin"), mqtt_connack(5)}, 1883),
              (Sids{1, 2}));
    EXPECT_EQ(sids_raised(rules, said({mqtt_connect(4, "admin"), mqtt_connack(0)})), Sids{2});
    EXPECT_EQ(sids_raised(rules, said({mqtt_connect(4), mqtt_connack(5)})), Sids{});
}

TEST(Mqtt, LogsNoPassword) {
    EXPECT_EQ(
        logged_by("alert mqtt any any -> any any (mqtt.type:CONNACK; mqtt.reason_code:5; sid:1;)",
                  said({mqtt_connect(4), mqtt_connack(5)})),
        (Logged{{"connect.protocol_string", "MQTT"},
                {"connect.protocol_version", "4"},
                {"connect.client_id", "sensor"},
                {"connect.username", "alice"},
                {"connack.return_code", "5"}}));
}

TEST(Mqtt, IsPickedUpOnlyAtItsPortAndLeavesThatToHttp) {
    const std::string rules = R"(alert mqtt (mqtt.publish.topic; content:"door"; sid:1;)
        alert http (http_uri; content:"/"; sid:2;))";
    EXPECT_EQ(sids_for_any_cut(rules, {mqtt_publish(4, "door", "")}, 1883), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {mqtt_publish(4, "door", "")}, 999), Sids{});
    EXPECT_EQ(sids_for_any_cut(rules, {http_post("a")}, 1883), Sids{2});
}

TEST(Mqtt, AMalformedPacketSparesTheNextAndRawRules) {
    const std::string rules = R"(alert mqtt (mqtt.publish.topic; content:"door"; sid:1;)
        alert tcp any any -> any any (content:"door"; sid:2;))";
    for (const std::string& bad : {hex("0000"), hex("3002 0009"), hex("3600")}) {
        const Dialogue dialogue{mqtt_connect(4) + bad + mqtt_publish(4, "door", "")};
        EXPECT_TRUE(raises(Anomaly::mqtt_malformed, said(dialogue)));
        EXPECT_EQ(sids_for_any_cut(rules, dialogue, 1883), (Sids{1, 2}));
    }
    const Packets endless = after_connect(hex("30 ffffffff") + "door");
    EXPECT_TRUE(raises(Anomaly::mqtt_malformed, endless));
    EXPECT_EQ(sids_raised(rules, endless), Sids{2});
}

TEST(Mqtt, ALargeMessageIsNoAnomaly) {
    Sensor sensor(R"(alert mqtt (mqtt.publish.topic; content:"door"; sid:1;))");
    send_all(sensor,
             after_connect(mqtt_publish(5, "door", std::string(fixed_limit::gathered_pdu, 'x')) +
                           mqtt_publish(5, "door", "")));
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
    EXPECT_EQ(sensor.events(Anomaly::mqtt_malformed), 0);
    EXPECT_EQ(sensor.hits(Limit::message_head), 1);
}

}  // namespace
}  // namespace fyke::testing::mqtt_test
