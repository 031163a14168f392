#include "daemon/card/rebind.h"

#include <algorithm>
#include <limits>
#include <map>

namespace fyke {
namespace {

constexpr PatternId retired_pattern = std::numeric_limits<PatternId>::max();

// For each pattern that the automata hold, its ids today. A file of patterns may repeat one.
using Heirs = std::vector<std::vector<PatternId>>;

Heirs find_heirs(const SavedDesign& saved, const PatternSet& set) {
    std::map<Pattern, std::vector<PatternId>> today;
    for (PatternId id = 0; id < set.patterns.size(); ++id)
        if (!saved.design.circuit.tables || set.patterns[id].kind == Pattern::Kind::regex)
            today[set.patterns[id]].push_back(id);
    Heirs heirs(saved.set.patterns.size());
    for (PatternId id = 0; id < heirs.size(); ++id)
        if (saved.design.circuit.placements[id].fidelity != Fidelity::declined)
            heirs[id] = today[saved.set.patterns[id]];
    return heirs;
}

// For Accept and EmptyMatch.
template <typename Match>
std::vector<Match> renumbered(const std::vector<Match>& matches, const Heirs& heirs) {
    std::vector<Match> today;
    for (const Match& match : matches) {
        if (heirs[match.pattern].empty()) today.emplace_back(match).pattern = retired_pattern;
        for (const PatternId id : heirs[match.pattern]) today.emplace_back(match).pattern = id;
    }
    return today;
}

std::vector<Placement> inherit_placements(const SavedDesign& saved, const PatternSet& set,
                                          const Heirs& heirs) {
    std::vector<Placement> placements(set.patterns.size(),
                                      {Fidelity::declined, "it is not in the card's circuit"});
    for (PatternId id = 0; id < heirs.size(); ++id)
        for (const PatternId heir : heirs[id])
            if (placements[heir].fidelity != Fidelity::superset)
                placements[heir] = saved.design.circuit.placements[id];
    return placements;
}

// For each of today's patterns, the circuit's groups that report it, in order.
std::vector<std::vector<GroupId>> find_reporters(const SavedDesign& saved, const PatternSet& set,
                                                 const Heirs& heirs) {
    std::vector<std::vector<GroupId>> reporters(set.patterns.size());
    for (GroupId group = 0; group < saved.set.groups.size(); ++group)
        for (const PatternId id : saved.set.groups[group])
            for (const PatternId heir : heirs[id])
                if (reporters[heir].empty() || reporters[heir].back() != group)
                    reporters[heir].push_back(group);
    return reporters;
}

// Of equals the smallest, which sends the fewest hits that nobody wants.
GroupId closest_group(std::span<const PatternId> wanted, const PatternSet& earlier,
                      std::span<const std::vector<GroupId>> reporters) {
    std::vector<std::size_t> shared(earlier.groups.size());
    for (const PatternId id : wanted)
        for (const GroupId group : reporters[id]) ++shared[group];
    const auto merit = [&](GroupId group) {
        return std::pair(shared[group], -std::ssize(earlier.groups[group]));
    };
    GroupId best = 0;
    for (GroupId group = 1; group < shared.size(); ++group)
        if (merit(group) > merit(best)) best = group;
    return best;
}

Result<Design> refill_array(const Design& array, const PatternSet& set) {
    CircuitOptions options{.longest_job = array.circuit.longest_job};
    options.plan.cells = array.circuit.accept_bits.size();
    auto design = make_design(set, Architecture::systolic, options);
    if (!design || design->identity == array.identity) return design;
    return fail("the systolic circuit is not this version of fyke's; generate it again");
}

}  // namespace

Result<Design> rebind(const SavedDesign& saved, const PatternSet& set) {
    if (saved.design.architecture == Architecture::systolic) return refill_array(saved.design, set);
    const Heirs heirs = find_heirs(saved, set);
    Design design = saved.design;
    Circuit& circuit = design.circuit;
    for (AcceptBit& bit : circuit.accept_bits) bit.accepts = renumbered(bit.accepts, heirs);
    circuit.empty_matches = renumbered(circuit.empty_matches, heirs);
    circuit.placements = inherit_placements(saved, set, heirs);

    const auto reporters = find_reporters(saved, set, heirs);
    for (const std::vector<PatternId>& wanted : set.groups) {
        const GroupId group = closest_group(wanted, saved.set, reporters);
        design.wire_groups.push_back(group);
        for (const PatternId id : wanted)
            if (circuit.placements[id].fidelity != Fidelity::declined &&
                !std::ranges::binary_search(reporters[id], group))
                circuit.placements[id] = {Fidelity::declined,
                                          "the card's circuit has it for other traffic"};
    }
    load_literals(set, circuit);
    return design;
}

}  // namespace fyke
