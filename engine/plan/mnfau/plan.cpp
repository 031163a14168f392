#include "engine/plan/mnfau/plan.h"

#include <algorithm>
#include <array>

#include "engine/plan/numbering.h"

namespace fyke {
namespace {

using Predecessors = std::vector<std::vector<StateId>>;

// What may stand in a string.
struct Strings {
    unsigned widest_set = 0;  // Both cases of a letter are always allowed.
    std::uint32_t longest = 0;
};

// From the fewest nodes to the smallest DFA. In the last, two bytes of history fix the DFA's state,
// so it always fits.
constexpr std::array<Strings, 6> attempts{{{10, 256}, {2, 256}, {1, 256}, {1, 8}, {1, 4}, {1, 2}}};
static_assert(max_dfa_states > 1 + 256 + 256 * 256);

// Sets in strings are given up once they cost this many DFA states for each byte of the strings.
constexpr std::size_t max_growth = 4;

bool fits_string(const State& state, const Strings& allowed) {
    const ByteSet& bytes = state.bytes;
    const bool is_letter = bytes.size() == 2 && (bytes & letter_bytes).caseless() == bytes;
    return !state.counts() && (is_letter || bytes.size() <= allowed.widest_set);
}

// The paper's Definition 3.5: nothing may enter or leave between the two.
bool merges_with_next(StateId id, const Nfa& nfa, const Predecessors& before,
                      const Strings& allowed) {
    const State& state = nfa.states[id];
    if (state.next.size() != 1 || state.next[0] == id || !state.accepts.empty()) return false;
    const State& next = nfa.states[state.next[0]];
    if (before[state.next[0]].size() != 1 || next.start != place::nowhere || !next.guard.empty())
        return false;
    if (fits_string(state, allowed)) return fits_string(next, allowed);
    return state.bytes == next.bytes && !state.counts() && !next.counts();
}

std::vector<std::vector<StateId>> unbranched_runs(const Nfa& nfa, const Predecessors& before,
                                                  const Strings& allowed) {
    const auto merges = [&](StateId id) { return merges_with_next(id, nfa, before, allowed); };
    std::vector<std::vector<StateId>> runs;
    for (StateId first = 0; first < nfa.states.size(); ++first) {
        if (before[first].size() == 1 && merges(before[first][0])) continue;
        runs.push_back({first});
        for (StateId id = first; merges(id);) {
            id = nfa.states[id].next[0];
            if (runs.back().size() == allowed.longest) runs.emplace_back();
            runs.back().push_back(id);
        }
    }
    return runs;
}

// Everything but the DFA.
MnfauPlan merge_states(const Nfa& nfa, const Predecessors& before, const Strings& allowed) {
    const auto merged = unbranched_runs(nfa, before, allowed);
    std::vector<std::uint32_t> node_ending_at(nfa.states.size());
    for (std::uint32_t node = 0; node < merged.size(); ++node)
        node_ending_at[merged[node].back()] = node;

    MnfauPlan plan;
    Numbering<ClassString> strings;
    Numbering<MnfauPlan::Run> runs;
    for (const std::vector<StateId>& states : merged) {
        const State& first = nfa.states[states.front()];
        MnfauPlan::Node node{.state = states.back(),
                             .length = static_cast<std::uint32_t>(states.size()) * first.min,
                             .hold = first.max == unbounded ? unbounded : first.max - first.min,
                             .start = first.start,
                             .guard = first.guard,
                             .accepts = nfa.states[states.back()].accepts};
        for (const StateId id : before[states.front()]) node.sources.push_back(node_ending_at[id]);
        if (fits_string(first, allowed)) {
            ClassString string;
            for (const StateId id : states) string.push_back(nfa.states[id].bytes);
            node.index = strings(string);
        } else {
            node.detector = MnfauPlan::Detector::run;
            node.index = runs({first.bytes, node.length});
        }
        plan.nodes.push_back(std::move(node));
    }
    plan.strings = strings.values();
    plan.runs = runs.values();
    return plan;
}

std::size_t state_limit(const MnfauPlan& plan, const Strings& allowed) {
    if (allowed.widest_set == 1) return max_dfa_states;
    std::size_t bytes = 0;
    for (const ClassString& string : plan.strings) bytes += string.size();
    return std::min(max_dfa_states, 256 + max_growth * bytes);
}

}  // namespace

MnfauPlan plan_mnfau(const Nfa& nfa) {
    const Predecessors before = predecessors(nfa);
    MnfauPlan plan;
    for (const Strings& allowed : attempts) {
        plan = merge_states(nfa, before, allowed);
        if (auto dfa = build_aho_corasick(plan.strings, state_limit(plan, allowed))) {
            plan.dfa = std::move(*dfa);
            break;
        }
    }
    return plan;
}

}  // namespace fyke
