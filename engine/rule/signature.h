// What a rule says about itself: all that an alert needs of it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace fyke {

enum class Dialect : std::uint8_t { snort3, snort2, suricata };

// In rising order of force.
enum class Action : std::uint8_t {
    alert,
    drop,    // This packet.
    block,   // This packet and the rest of its flow.
    reject,  // Block, and reset the connection.
    pass,    // No other rule applies to this packet.
};

// Which end of the packet is attacked.
enum class Target : std::uint8_t { unknown, source, destination };

// Where a rule is written.
struct Location {
    std::string file{};
    std::size_t line = 0;
};

struct Signature {
    std::uint32_t gid = 1;
    std::uint32_t sid = 0;
    std::uint32_t rev = 0;
    Action action = Action::alert;
    Dialect dialect = Dialect::snort3;
    Target target = Target::unknown;
    std::uint32_t priority = 0;
    std::string message{};         // Unquoted, and not always UTF-8.
    std::string class_name{};      // Such as "trojan-activity"; empty without a classtype.
    std::string classification{};  // The class in words.
    std::vector<std::string> references{};
    std::vector<std::string> metadata{};
    Location location{};
};

}  // namespace fyke
