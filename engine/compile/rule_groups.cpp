#include "engine/compile/rule_groups.h"

#include <algorithm>
#include <map>

namespace fyke {
namespace {

constexpr std::size_t port_count = 65536;
constexpr std::size_t bins_without_service = 12;
constexpr std::size_t widest_binned = 256;  // A set of more ports is taken to be everywhere.

bool can_occur(Transport transport, ServiceId service) {
    return service == no_service || protocol_of(service).runs_over(transport);
}

bool is_narrow(const PortSet& ports) {
    std::size_t count = 0;
    for (const auto& [first, last] : ports.ranges()) count += last - first + 1U;
    return count <= widest_binned;
}

const PortSet& server_ports(const Rule& rule, Direction direction) {
    return direction == Direction::to_server ? rule.destination.ports : rule.source.ports;
}

template <typename Visit>
void for_each_port(const PortSet& ports, Visit visit) {
    for (const auto& [first, last] : ports.ranges())
        for (std::size_t port = first; port <= last; ++port) visit(port);
}

// The narrow sets of server ports that these rules name, the most used first.
std::vector<PortSet> popular_ports(std::span<const Program> programs, std::span<const RuleId> ids) {
    std::map<PortSet, std::size_t> uses;
    for (const RuleId id : ids)
        for (const Direction direction : {Direction::to_server, Direction::to_client})
            if (const PortSet& ports = server_ports(programs[id].rule, direction);
                programs[id].directions[direction] && is_narrow(ports))
                ++uses[ports];
    std::vector<PortSet> sets;
    sets.reserve(uses.size());
    for (const auto& [ports, count] : uses) sets.push_back(ports);
    std::ranges::stable_sort(sets, std::greater{},
                             [&](const PortSet& ports) { return uses[ports]; });
    return sets;
}

// A bit for each bin that has a server port which the rule takes.
unsigned bins_of(const Rule& rule, Direction direction, std::span<const std::uint8_t> bin_of_port,
                 PortSet& odd_clients) {
    unsigned bins = 0;
    for (const Direction way : {direction, rule.both_ways ? opposite(direction) : direction}) {
        const PortSet& servers = server_ports(rule, way);
        const PortSet& clients = server_ports(rule, opposite(way));
        if (is_narrow(servers))
            for_each_port(servers, [&](std::size_t port) {
                bins |= 1U << (bin_of_port.empty() ? 0 : bin_of_port[port]);
            });
        else if (is_narrow(clients))
            odd_clients = odd_clients | clients;
        else
            return ~0U;
    }
    return bins;
}

class GroupBuilder {
public:
    GroupBuilder(std::span<const Program> programs,
                 std::span<const std::vector<ScanRequest>> requests, PatternSet& patterns)
        : programs_(programs), requests_(requests), patterns_(patterns) {}

    // Bin 0 has the ports that no rule singles out. A known service gets one bin more, for its
    // usual ports; without a service, ports are all there is to go by.
    std::vector<std::uint8_t> sort_ports(std::span<const RuleId> ids, ServiceId service) const {
        std::vector<RuleId> telling(ids.begin(), ids.end());
        if (service != no_service)
            std::erase_if(telling, [&](RuleId id) { return !programs_[id].rule.names_services; });
        std::vector<PortSet> sets = popular_ports(programs_, telling);
        if (sets.empty()) return {};
        if (service != no_service) sets.resize(1);
        std::vector<std::uint8_t> bin_of_port(port_count);
        for (std::size_t rank = sets.size(); rank-- > 0;)
            for_each_port(sets[rank], [&](std::size_t port) {
                bin_of_port[port] =
                    static_cast<std::uint8_t>(1 + rank % (bins_without_service - 1));
            });
        return bin_of_port;
    }

    // The rules of each bin, and in one more bin all of them.
    std::vector<std::vector<RuleId>> deal(std::span<const RuleId> ids, Direction direction,
                                          ServiceId service, bool on_the_wire,
                                          std::span<const std::uint8_t> bin_of_port,
                                          PortSet& odd_clients) const {
        std::vector<std::vector<RuleId>> by_bin(
            bin_of_port.empty() ? 2 : std::ranges::max(bin_of_port) + 2U);
        for (const RuleId id : ids) {
            const Program& program = programs_[id];
            if (!program.directions[direction] || program.is_indexed) continue;
            unsigned bins =
                heeds_ports(program.rule, service, on_the_wire && program.reads_payload())
                    ? bins_of(program.rule, direction, bin_of_port, odd_clients)
                    : ~0U;
            bins |= 1U << (by_bin.size() - 1);
            for (std::size_t bin = 0; bin < by_bin.size(); ++bin)
                if ((bins >> bin & 1) != 0) by_bin[bin].push_back(id);
        }
        return by_bin;
    }

    RuleGroup build(std::span<const RuleId> on_the_wire, std::span<const RuleId> ids,
                    Transport transport, ServiceId service) {
        RuleGroup rules;
        for (const RuleId id : ids) {
            if (programs_[id].reads_payload()) continue;
            const HeaderPrefilter prefilter =
                make_header_prefilter(id, programs_[id], transport, service, true);
            if (prefilter.kinds.any()) rules.per_packet.push_back(prefilter);
            rules.kinds |= prefilter.kinds;
        }
        rules.raw = make_plan(on_the_wire, transport, service, std::nullopt);
        if (service == no_service) return rules;
        const auto plan = [&](UpdateKind kind) { return make_plan(ids, transport, service, kind); };
        const Protocol& protocol = protocol_of(service);
        const bool shows_pdus = protocol.shows_pdus && transport == Transport::tcp;
        rules.head =
            plan({Phase::head, shows_pdus || protocol.decodes_heads, protocol.decodes_heads});
        rules.body = plan({Phase::body, protocol.shows_bodies});
        if (std::ranges::count(protocol.fields, Phase::trailer, &FieldSpec::phase) > 0)
            rules.trailer = plan({Phase::trailer});
        if (!protocol.shows_bodies) return rules;
        rules.decoded_body = plan({Phase::body, true, true});
        share_scan(rules);
        return rules;
    }

private:
    // For updates of this kind, or else for payloads. A field is scanned when it comes, even for a
    // rule that is tried in a later phase.
    ScanPlan make_plan(std::span<const RuleId> ids, Transport transport, ServiceId service,
                       std::optional<UpdateKind> kind) {
        ScanPlan plan;
        std::map<std::pair<BufferId, bool>, std::vector<PatternId>> groups;
        for (const RuleId id : ids) {
            const Program& program = programs_[id];
            if (!program.reads_payload()) continue;
            const bool tried = kind ? is_tried(program, *kind) : program.is_raw();
            if (tried && !program.has_fast_pattern)
                plan.always.push_back(
                    make_header_prefilter(id, program, transport, service, !kind));
            for (const auto& [buffer, pattern, field, is_near_start] : requests_[id])
                if (field->read == nullptr ? tried
                                           : kind && kind->phase == field->phase &&
                                                 has_field(protocol_of(service), *field))
                    groups[{buffer, is_near_start}].push_back(pattern);
        }
        for (auto& [place, group] : groups)
            if (!std::ranges::all_of(group, [&](PatternId id) { return patterns_.is_gated(id); }))
                plan.scans.push_back({place.first, group_id(std::move(group)), place.second});
        return plan;
    }

    void share_scan(RuleGroup& rules) {
        rules.raw_with_body = rules.raw;
        rules.body_after_raw = rules.body;
        std::vector<PatternId> both;
        for (ScanPlan* plan : {&rules.raw_with_body, &rules.body_after_raw}) {
            std::erase_if(plan->scans, [&](const ScanPlan::Scan& scan) {
                if (scan.buffer != payload_buffer || scan.is_near_start) return false;
                std::ranges::copy(patterns_.groups[scan.group], std::back_inserter(both));
                return true;
            });
        }
        if (!both.empty())
            rules.raw_with_body.scans.push_back({payload_buffer, group_id(std::move(both)), false});
    }

    GroupId group_id(std::vector<PatternId> group) {
        std::ranges::sort(group);
        group.erase(std::unique(group.begin(), group.end()), group.end());
        const auto [known, is_new] =
            group_ids_.try_emplace(group, static_cast<GroupId>(patterns_.groups.size()));
        if (is_new) patterns_.groups.push_back(std::move(group));
        return known->second;
    }

    std::span<const Program> programs_;
    std::span<const std::vector<ScanRequest>> requests_;
    PatternSet& patterns_;
    std::map<std::vector<PatternId>, GroupId> group_ids_;
};

}  // namespace

RuleGroups::RuleGroups(std::span<const Program> programs,
                       std::span<const std::vector<ScanRequest>> requests, PatternSet& patterns) {
    GroupBuilder builder(programs, requests, patterns);
    const auto build_family = [&](Transport transport, ServiceId service) {
        std::vector<RuleId> ids;
        for (RuleId id = 0; id < programs.size(); ++id)
            if (can_occur(transport, service) && serves(programs[id], transport, service) &&
                takes_protocol(programs[id].rule, transport))
                ids.push_back(id);
        Family family{builder.sort_ports(ids, service), {}, {}, {}};
        for (const Direction direction : {Direction::to_server, Direction::to_client}) {
            const auto deal = [&](bool on_the_wire) {
                return builder.deal(ids, direction, service, on_the_wire, family.bin_of_port,
                                    family.odd_clients);
            };
            const auto raw = deal(true);
            const auto parsed = deal(false);
            family.bins.resize(raw.size());
            for (std::size_t bin = 0; bin < raw.size(); ++bin)
                family.bins[bin][direction] =
                    builder.build(raw[bin], parsed[bin], transport, service);
        }
        for_each_port(family.odd_clients, [&](std::size_t port) {
            family.may_be_odd.set(port % family.may_be_odd.size());
        });
        return family;
    };
    for (std::size_t transport = 0; transport < families_.size(); ++transport)
        for (std::size_t service = 0; service < protocols().size(); ++service)
            families_[transport].push_back(
                build_family(static_cast<Transport>(transport), static_cast<ServiceId>(service)));
}

}  // namespace fyke
