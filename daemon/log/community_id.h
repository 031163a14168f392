// The name that Zeek, Suricata and Wireshark all give a flow (Kreibich, "Community ID Flow
// Hashing", version 1), with seed 0.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "daemon/log/logged_alert.h"
#include "engine/pipeline/record.h"

namespace fyke {

struct FlowTuple {
    Endpoint source{};
    Endpoint destination{};
    bool is_v6 = false;
    std::uint8_t protocol = 0;
    bool has_ports = false;
    std::optional<IcmpKind> icmp{};
};

using CommunityId = std::array<char, 30>;

// None, or empty, without all that goes into it, as for a fragment.
std::optional<CommunityId> community_id(FlowTuple flow);
std::string community_id(const LoggedAlert& alert);

}  // namespace fyke
