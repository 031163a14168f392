// Rules grouped by transport, direction, service, server port and buffer, so that each buffer is
// scanned once, for little more than the rules that can apply to it.
//
// A lane is a superset: ports are sorted into a few bins, which bounds the number of groups. Each
// rule with a hit is still checked against its own header.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/detect/program.h"
#include "engine/detect/sieve.h"

namespace fyke {

// What to do with one kind of section.
struct ScanPlan {
    struct Scan {
        Buffer buffer;
        GroupId group;
        bool is_near_start;  // Only the first `start_reach` bytes of a buffer or segment are
                             // scanned.
    };

    std::vector<Scan> scans;
    std::vector<Sieve> keyless;  // Tried whether or not anything is hit.

    bool shares_hits = false;  // The section before has the same fresh bytes, and scans for both.
};

struct Lane {
    std::vector<Sieve> per_packet;  // Rules that read no payload.
    PacketKinds kinds;              // That any of them takes.
    ScanPlan raw;
    ScanPlan head;
    ScanPlan body;
    ScanPlan encoded_body;
    ScanPlan trailer;
    // In the middle of a body that is sent as it is, these two take the place of `raw` and `body`.
    ScanPlan raw_with_body;
    ScanPlan body_after_raw;

    const ScanPlan& plan_for(const Section& section) const noexcept {
        switch (section.stage) {
            case Stage::packet:
            case Stage::message: return raw;
            case Stage::head: return head;
            case Stage::trailer: return trailer;
            default: return section.raw_rules == RawRules::all ? encoded_body : body;
        }
    }
};

// The patterns that a rule puts into the scan of one buffer.
struct ScanRequest {
    Buffer buffer;
    PatternId pattern;
    bool is_near_start = false;
};

class Lanes {
public:
    Lanes() = default;

    // `requests` are by rule. Adds the groups to `patterns`, each in rising order.
    Lanes(std::span<const Program> programs, std::span<const std::vector<ScanRequest>> requests,
          PatternSet& patterns);

    const Lane& find(Transport transport, Direction direction, Service service,
                     std::uint16_t client_port, std::uint16_t server_port) const noexcept {
        const Family& family =
            families_[static_cast<std::size_t>(transport)][static_cast<std::size_t>(service)];
        if (family.may_be_odd[client_port % family.may_be_odd.size()] &&
            family.odd_clients.contains(client_port))
            return family.bins.back()[direction];
        const std::size_t bin = family.bin_of_port.empty() ? 0 : family.bin_of_port[server_port];
        return family.bins[bin][direction];
    }

private:
    // The lanes of one transport and service.
    struct Family {
        std::vector<std::uint8_t> bin_of_port;  // Empty if there is one bin.
        // A rule with no direction that names a port also applies when that is the client's. This
        // is so rare that such flows all go to the last bin, which has every rule.
        PortSet odd_clients;
        std::bitset<2048> may_be_odd;  // By the port's low bits.
        std::vector<EachWay<Lane>> bins;
    };

    std::array<std::vector<Family>, 4> families_;  // By transport and service.
};

// Whether the rule can apply to such a flow at all.
inline bool serves(const Program& program, Transport transport, Service service) noexcept {
    const Rule& rule = program.rule;
    // As in Snort, the right service makes up for the wrong transport.
    if (service != Service::unknown && rule.names_services)
        return (rule.services & bit(service)) != 0;
    return (rule.transport == Transport::ip || rule.transport == transport) &&
           (service != Service::unknown || program.is_raw());
}

// A raw rule for HTTP is for bodies on any port. Only on its own ports does it see heads too.
inline bool heeds_ports(const Rule& rule, Service service, bool on_the_wire) noexcept {
    if (on_the_wire && (service == Service::http || service == Service::http2)) return true;
    return service == Service::unknown || !rule.names_services || !rule.transport;
}

}  // namespace fyke
