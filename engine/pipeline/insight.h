// What a running pipeline can tell an operator about its flows.
#pragma once

#include <cstdint>

#include "engine/base/time.h"
#include "engine/flow/direction.h"
#include "engine/flow/flow_table.h"
#include "engine/packet/packet.h"
#include "engine/protocol/protocols.h"

namespace fyke {

// What the pipeline has settled about the rest of a frame's flow.
enum class FlowStanding : std::uint8_t {
    inspected,
    encrypted,    // Rules see only its packets' headers.
    passed,       // No rule applies to it.
    held,         // It is blocked, or has had a segment dropped.
    held_within,  // The frame is a tunnel's or a fragment, and what it carries may be held.
};

struct FlowSummary {
    Endpoint client{};
    Endpoint server{};
    std::uint16_t vlan = 0;
    Transport transport = Transport::ip;
    ServiceId service = no_service;
    FlowPhase phase = FlowPhase::opening;
    bool is_v6 = false;
    bool is_blocked = false;           // All of it, or a segment whenever that is sent again.
    EachWay<std::int64_t> streamed{};  // Bytes, for TCP.
    Time last_seen{};
};

}  // namespace fyke
