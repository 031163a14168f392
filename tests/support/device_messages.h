// Builds DHCP, MQTT, DNP3 and NFS messages for tests.
#pragma once

#include <string>

#include "tests/support/frames.h"

namespace fyke::testing {

inline std::string dhcp_option(int code, const std::string& value) {
    return big(code, 1) + big(value.size(), 1) + value;
}

// A reply that assigns 10.0.0.9 to 02:00:00:00:00:ab.
inline std::string dhcp_reply(const std::string& options, std::string file = "") {
    file.resize(128);
    return hex("02010600 00000007 00000000 00000000 0a000009 00000000 00000000 0200000000ab") +
           std::string(10 + 64, '\0') + file + hex("63825363") + options + hex("ff");
}

inline std::string mqtt_string(const std::string& text) { return big(text.size(), 2) + text; }

inline std::string mqtt_packet(int first_byte, const std::string& body) {
    std::string header = big(first_byte, 1);
    std::size_t left = body.size();
    for (; left >= 0x80; left >>= 7) header += big((left & 0x7F) | 0x80, 1);
    return header + big(left, 1) + body;
}

inline std::string mqtt_properties(int version) {
    return version == 5 ? hex("07 26") + mqtt_string("k") + mqtt_string("v") : "";
}

inline std::string mqtt_connect(int version, const std::string& user = "alice") {
    const std::string properties = mqtt_properties(version);
    return mqtt_packet(0x10, mqtt_string(version == 3 ? "MQIsdp" : "MQTT") + big(version, 1) +
                                 hex("c6 003c") + properties + mqtt_string("sensor") + properties +
                                 mqtt_string("last/word") + mqtt_string("gone") +
                                 mqtt_string(user) + mqtt_string("hunter2"));
}

inline std::string mqtt_connack(int code, bool has_session = false) {
    return mqtt_packet(0x20, big(has_session ? 1 : 0, 1) + big(code, 1));
}

// With a quality of service of 1.
inline std::string mqtt_publish(int version, const std::string& topic, const std::string& payload) {
    return mqtt_packet(0x32, mqtt_string(topic) + big(9, 2) + mqtt_properties(version) + payload);
}

inline std::string with_dnp3_crc(const std::string& block) {
    unsigned crc = 0;
    for (const char byte : block) {
        crc ^= static_cast<unsigned char>(byte);
        for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0xA6BC : 0);
    }
    return block + little(~crc & 0xFFFF, 2);
}

// `transport` is 0x40 for a first segment and 0x80 for a final one, with the sequence number.
inline std::string dnp3_frame(const std::string& data, int transport = 0xC0, int destination = 2) {
    const std::string segment = big(transport, 1) + data;
    std::string frame = with_dnp3_crc(hex("0564") + big(5 + segment.size(), 1) + hex("c4") +
                                      little(destination, 2) + little(1, 2));
    for (std::size_t at = 0; at < segment.size(); at += 16)
        frame += with_dnp3_crc(segment.substr(at, 16));
    return frame;
}

inline std::string nfs_call(int version, int procedure, int program = 100003) {
    return hex("00000007 00000000 00000002") + big(program, 4) + big(version, 4) +
           big(procedure, 4) + std::string(16, '\0');
}

inline std::string rpc_fragment(const std::string& bytes, bool is_last = true) {
    return big(bytes.size() | (is_last ? 1U << 31 : 0), 4) + bytes;
}

}  // namespace fyke::testing
