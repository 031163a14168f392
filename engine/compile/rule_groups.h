// Rules grouped by transport, direction, service, server port and buffer, so that each buffer is
// scanned once, for little more than the rules that can apply to it.
//
// A group is a superset: ports are sorted into a few bins, which bounds the number of groups. Each
// rule with a hit is still checked against its own header.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/compile/header_prefilter.h"
#include "engine/compile/program.h"

namespace fyke {

// What to do with one kind of payload or update.
struct ScanPlan {
    struct Scan {
        BufferId buffer;
        GroupId group;
        bool
            is_near_start;  // Only the first `start_reach` bytes of a buffer or a turn are scanned.
    };

    std::vector<Scan> scans;
    std::vector<HeaderPrefilter> always;  // Rules with no fast pattern.
};

struct RuleGroup {
    std::vector<HeaderPrefilter> per_packet;  // Rules that read no payload.
    PacketKinds kinds;                        // That any of them takes.
    ScanPlan raw;
    ScanPlan head;
    ScanPlan body;
    ScanPlan decoded_body;
    ScanPlan trailer;
    // In the middle of a body that is sent as it is, these two take the place of `raw` and `body`,
    // and the first scans the payload for both.
    ScanPlan raw_with_body;
    ScanPlan body_after_raw;

    const ScanPlan& plan_for(const TxUpdate& update) const noexcept {
        if (update.phase != Phase::body) return update.phase == Phase::head ? head : trailer;
        return update.is_for_raw_rules && update.is_decoded ? decoded_body : body;
    }
};

// The patterns that a rule puts into the scan of one buffer.
struct ScanRequest {
    BufferId buffer;
    PatternId pattern;
    const FieldSpec* field;
    bool is_near_start = false;
};

class RuleGroups {
public:
    RuleGroups() = default;

    // `requests` are by rule. Adds the groups to `patterns`, each in rising order.
    RuleGroups(std::span<const Program> programs,
               std::span<const std::vector<ScanRequest>> requests, PatternSet& patterns);

    const RuleGroup& find(Transport transport, Direction direction, ServiceId service,
                          std::uint16_t client_port, std::uint16_t server_port) const noexcept {
        const Family& family = families_[static_cast<std::size_t>(transport)][service];
        if (family.may_be_odd[client_port % family.may_be_odd.size()] &&
            family.odd_clients.contains(client_port))
            return family.bins.back()[direction];
        const std::size_t bin = family.bin_of_port.empty() ? 0 : family.bin_of_port[server_port];
        return family.bins[bin][direction];
    }

private:
    // The groups of one transport and service.
    struct Family {
        std::vector<std::uint8_t> bin_of_port;  // Empty if there is one bin.
        // A rule with no direction that names a port also applies when that is the client's. This
        // is so rare that such flows all go to the last bin, which has every rule.
        PortSet odd_clients;
        std::bitset<2048> may_be_odd;  // By the port's low bits.
        std::vector<EachWay<RuleGroup>> bins;
    };

    std::array<std::vector<Family>, 4> families_;  // By transport and service.
};

}  // namespace fyke
