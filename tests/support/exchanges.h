// Plays what a client and a server say in turn, and tells what the sensor made of it.
#pragma once

#include <map>

#include "engine/pipeline/evidence.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::exchanges {

inline Packets over_udp(std::uint16_t port, const Dialogue& dialogue) {
    Packets packets;
    for (const std::string& turn : dialogue)
        packets.push_back(packets.size() % 2 == 0 ? udp({}, 40000, port, turn)
                                                  : udp(IpHeader{}.reversed(), port, 40000, turn));
    return packets;
}

inline Packets over_tcp(std::uint16_t port, const Dialogue& dialogue) {
    constexpr std::size_t segment = 30000;
    Connection connection(port);
    Packets packets = connection.handshake();
    Direction direction = Direction::to_server;
    for (const std::string_view turn : dialogue) {
        for (std::size_t at = 0; at < turn.size(); at += segment)
            packets.push_back(connection.next(direction, turn.substr(at, segment)));
        direction = opposite(direction);
    }
    return packets;
}

inline void send_all(Sensor& sensor, const Packets& packets) {
    for (const std::string& packet : packets) sensor.send(packet);
    sensor.finish();
}

inline Sids sids_raised(const std::string& rules, const Packets& packets) {
    Sensor sensor(rules);
    send_all(sensor, packets);
    return sensor.sids();
}

inline bool raises(Anomaly anomaly, const Packets& packets) {
    Sensor sensor(R"(alert ip any any -> any any (content:"never"; sid:1;))");
    send_all(sensor, packets);
    return sensor.events(anomaly) > 0;
}

// By EVE key, in the rule's first alert. Repeated values have blanks between them.
using Logged = std::map<std::string_view, std::string>;
inline Logged logged_by(const std::string& rule, const Packets& packets) {
    Sensor sensor(rule,
                  {.evidence = EvidenceLevel::packet, .records = {.detail = {.passwords = true}}});
    send_all(sensor, packets);
    Logged logged;
    for (const auto& [field, value] : sensor.alerts.at(0).evidence->fields) {
        std::string& text = logged[field->eve_key];
        (text += text.empty() ? "" : " ") += value;
    }
    return logged;
}

}  // namespace fyke::testing::exchanges
