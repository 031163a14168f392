// What the pipeline says of packets: a verdict for each, and alerts.
#pragma once

#include <cstdint>

#include "engine/base/time.h"
#include "engine/packet/address.h"
#include "engine/rule/signature.h"

namespace fyke {

// To forward, or the reason for dropping.
enum class Verdict : std::uint8_t {
    forward,
    rule,
    blocked_flow,
    limit,
    conflicting_overlap,  // A segment or fragment that differs from bytes already forwarded.
    bad_checksum,
};

// What became of an alert's packet, in Snort's words.
enum class Outcome : std::uint8_t { allow, drop, block, would_drop, would_block };

enum class Transport : std::uint8_t { ip, icmp, tcp, udp };

struct Alert {
    const Signature* signature = nullptr;  // Lives as long as the rule set.
    Time time{};
    std::uint64_t packet_number = 0;  // From 1 in each pipeline.
    Outcome outcome = Outcome::allow;
    Transport transport = Transport::ip;
    Endpoint source{};  // Ports count for TCP and UDP alone.
    Endpoint destination{};
    std::uint16_t vlan = 0;
    bool to_server = true;
};

}  // namespace fyke
