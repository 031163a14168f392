#include "engine/circuit/fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "engine/circuit/groups.h"
#include "engine/pattern/relax.h"
#include "engine/pattern/relax_to_fit.h"

namespace fyke {
namespace {

// Of the budget. The rest is for the model's error.
constexpr double fullest = 0.95;

// Of the budget's block RAM. The rest is for the queues and the automata.
constexpr double tables_share = 0.8;

// The states that are kept of each alternative of a regex.
constexpr std::uint32_t coarsening_steps[] = {32, 16, worth_a_counter};

constexpr const char* no_room = "the part has no room for it";

constexpr NfaOptions fitted_nfa{.expand_look_ahead = 16, .count_from = worth_a_counter};

// A pattern as it would go into the NFA.
struct Candidate {
    Node tree{};  // Relaxed, and with no look-ahead.
    std::optional<Nfa> nfa{};
    Placement placement{};
    bool is_relaxed_to_fit = false;
};

Candidate coarsened(const Candidate& whole, std::uint32_t states, const char* reason) {
    auto compiled = compile_nfa(coarsen(whole.tree, states), fitted_nfa);
    if (!compiled) return {whole.tree, {}, {Fidelity::declined, compiled.error()}};
    return {whole.tree, std::move(compiled->nfa), {Fidelity::superset, reason}};
}

Candidate candidate_for(const Pattern& pattern) {
    if (pattern.kind == Pattern::Kind::literal) return {};
    const auto tree = parse_pattern(pattern);
    if (!tree) return {.placement = {Fidelity::declined, tree.error().message}};
    Candidate candidate{without_look_aheads(relax(*tree).tree)};
    auto compiled = compile_nfa(*tree, fitted_nfa);
    if (compiled && !compiled->nfa.look_aheads.empty()) {
        compiled = compile_nfa(candidate.tree, fitted_nfa);
        if (compiled) compiled->reason = "it has a long look-ahead, and the circuit has no stacks";
    }
    if (!compiled) return coarsened(candidate, coarsening_steps[0], "it is too large for an NFA");
    candidate.nfa = std::move(compiled->nfa);
    if (!compiled->reason.empty()) candidate.placement = {Fidelity::superset, compiled->reason};
    return candidate;
}

// In LUTs, roughly, and before anything is shared.
double bulk_of(const Nfa& nfa) {
    double bulk = 0;
    for (const State& state : nfa.states)
        bulk += (state.counts() ? worth_a_counter : 1) + static_cast<double>(state.next.size()) / 4;
    return bulk;
}

TableSize tables_for(const FitOptions& options) {
    const double room = tables_share * static_cast<double>(options.part.budget().bram_kbit);
    TableSize size{TableSize::most};
    while (size.bits > TableSize::least && cost_of_tables(size, options.lanes).bram_kbit > room)
        --size.bits;
    return size;
}

std::string describe_shortfall(const Resources& needed, const FitOptions& options) {
    const Resources budget = options.part.budget();
    std::string text =
        fmt::format("the literal stage does not fit {} in {} lane{}:", options.part.name,
                    options.lanes, options.lanes > 1 ? "s" : "");
    for (const auto& [kind, name] : {std::pair{&Resources::luts, "LUTs"},
                                     {&Resources::ffs, "flip-flops"},
                                     {&Resources::bram_kbit, "Kbit of block RAM"}}) {
        const auto room = static_cast<std::size_t>(fullest * static_cast<double>(budget.*kind));
        if (needed.*kind > room)
            text += fmt::format(" it needs {} {}, which is {} more than the {} that are free;",
                                needed.*kind, name, needed.*kind - room, room);
    }
    text += " try `fyke hw generate` with";
    const auto* larger = std::ranges::find_if(known_parts, [&](const Part& part) {
        return peak_share(needed, part.budget()) <= fullest;
    });
    text +=
        larger != known_parts.end() ? fmt::format(" --part {}", larger->name) : " a larger --part";
    return text + (options.lanes > 1 ? ", or fewer --lanes" : "");
}

class Fitter {
public:
    Fitter(const PatternSet& set, const FitOptions& options, unsigned units)
        : set_(set),
          options_(options),
          budget_(options.part.budget()),
          units_(units),
          shape_{set.groups.size(), 0, tables_for(options), options.lanes},
          classes_(classes_of_patterns(set)) {
        for (const Pattern& pattern : set.patterns) candidates_.push_back(candidate_for(pattern));
    }

    Fit run() && {
        fit_.tables = shape_.tables;
        leave_out_classes();
        lay_out();
        for (const std::uint32_t states : coarsening_steps)
            if (!fits()) take_offers(offers_at(states));
        if (!fits()) take_offers(offers_to_leave_out());

        if (!fits()) fit_.report.shortfall = describe_shortfall(whole(), options_);
        for (Candidate& candidate : candidates_) {
            fit_.placements.push_back(std::move(candidate.placement));
            fit_.report.relaxed += candidate.is_relaxed_to_fit ? 1 : 0;
        }
        return std::move(fit_);
    }

private:
    const Resources& whole() const { return fit_.report.estimate.whole; }
    bool fits() const { return peak_share(whole(), budget_) <= fullest; }

    // The regexes that are left, by the groups that want them.
    std::vector<std::vector<PatternId>> regex_classes() const {
        std::map<std::uint32_t, std::vector<PatternId>> members;
        for (PatternId id = 0; id < candidates_.size(); ++id)
            if (candidates_[id].nfa) members[classes_[id]].push_back(id);
        std::vector<std::vector<PatternId>> classes;
        for (auto& [number, ids] : members) classes.push_back(std::move(ids));
        return classes;
    }

    // The shell's table of groups has a column for each class, which no relaxing makes smaller.
    void leave_out_classes() {
        auto classes = regex_classes();
        std::ranges::stable_sort(classes, std::greater{}, &std::vector<PatternId>::size);
        for (; !classes.empty(); classes.pop_back()) {
            shape_.group_classes = classes.size();
            if (peak_share(estimate({}, shape_).whole, budget_) <= fullest) return;
            for (const PatternId id : classes.back())
                candidates_[id] = {.placement = {Fidelity::declined, no_room}};
        }
    }

    void lay_out() {
        shape_.group_classes = regex_classes().size();
        std::vector<PatternFit>& patterns = fit_.report.patterns;
        patterns.assign(candidates_.size(), {});
        std::vector<NfaPart> parts;
        for (PatternId id = 0; id < candidates_.size(); ++id) {
            if (set_.patterns[id].kind == Pattern::Kind::literal) patterns[id].home = Home::filter;
            if (const auto& nfa = candidates_[id].nfa) {
                parts.push_back({&*nfa, id});
                patterns[id].home = Home::one_hot;
            }
        }
        const Nfa nfa = merge_nfas(parts);
        choose_plan(nfa);
        share_out(nfa);
        fit_.empty_matches = nfa.empty_matches;
        fit_.states = nfa.states.size();
    }

    void choose_plan(const Nfa& nfa) {
        fit_.plan = {plan_nfa_split(nfa, 0), plan_repeats(nfa)};
        fit_.report.estimate = estimate(fit_.plan, shape_);

        MixedPlan split = fit_.plan;
        split.nfa = plan_nfa_split(nfa, units_);
        const Estimate with_units = estimate(split, shape_);
        if (peak_share(with_units.whole, budget_) >= peak_share(whole(), budget_)) return;
        fit_.plan = std::move(split);
        fit_.report.estimate = with_units;
    }

    // A pattern owns the states that lead to its accepts.
    void share_out(const Nfa& nfa) {
        const auto before = predecessors(nfa);
        std::vector<std::vector<StateId>> owned(candidates_.size());
        for (StateId id = 0; id < nfa.states.size(); ++id)
            for (const Accept& accept : nfa.states[id].accepts) owned[accept.pattern].push_back(id);
        std::vector<double> owners(nfa.states.size());
        for (std::vector<StateId>& states : owned) {
            states = ancestors(before, states);
            for (const StateId id : states) ++owners[id];
        }

        const std::vector<Cost> costs = costs_of_states(fit_.plan, nfa.states.size());
        for (PatternId id = 0; id < owned.size(); ++id) {
            PatternFit& pattern = fit_.report.patterns[id];
            if (!owned[id].empty()) pattern.cost = cost_of_accept_bit();
            for (const StateId state : owned[id]) {
                pattern.cost = pattern.cost + 1 / owners[state] * costs[state];
                count_state(state, pattern);
            }
        }
    }

    void count_state(StateId state, PatternFit& pattern) const {
        ++pattern.states;
        for (const NfaSplitPlan::Unit& unit : fit_.plan.nfa.units)
            if (std::ranges::binary_search(unit.states, state)) pattern.home = Home::unit;
        for (const RepeatPlan& repeat :
             std::ranges::equal_range(fit_.plan.repeats, state, {}, &RepeatPlan::state))
            ++(repeat.kind == RepeatPlan::Kind::counter ? pattern.counters
                                                        : pattern.shift_registers);
    }

    struct Offer {
        PatternId pattern = 0;
        double saving = 0;  // As a price.
        Candidate coarse;
    };

    // With the greatest saving last.
    std::vector<Offer> offers_at(std::uint32_t states) const {
        std::vector<Offer> offers;
        for (PatternId id = 0; id < candidates_.size(); ++id) {
            const Candidate& now = candidates_[id];
            if (!now.nfa) continue;
            Candidate coarse = coarsened(now, states, "it was relaxed to fit the part");
            if (!coarse.nfa || bulk_of(*coarse.nfa) >= bulk_of(*now.nfa)) continue;
            coarse.is_relaxed_to_fit = now.is_relaxed_to_fit || now.placement.reason.empty();
            const double saving = (1 - bulk_of(*coarse.nfa) / bulk_of(*now.nfa)) *
                                  price(fit_.report.patterns[id].cost, budget_);
            offers.push_back({id, saving, std::move(coarse)});
        }
        std::ranges::stable_sort(offers, {}, &Offer::saving);
        return offers;
    }

    std::vector<Offer> offers_to_leave_out() const {
        std::vector<Offer> offers;
        for (PatternId id = 0; id < candidates_.size(); ++id)
            if (candidates_[id].nfa)
                offers.push_back({id,
                                  price(fit_.report.patterns[id].cost, budget_),
                                  {.placement = {Fidelity::declined, no_room}}});
        std::ranges::stable_sort(offers, {}, &Offer::saving);
        return offers;
    }

    // What is saved is known only once prefixes are shared anew, so it goes in rounds.
    void take_offers(std::vector<Offer> offers) {
        constexpr double least_step = 0.01;
        while (!fits() && !offers.empty()) {
            double wanted = std::max(peak_share(whole(), budget_) - fullest, least_step);
            // A price adds up the shares of all three resources, and only one of them is short.
            for (wanted *= 1.5; wanted > 0 && !offers.empty(); offers.pop_back()) {
                wanted -= offers.back().saving;
                candidates_[offers.back().pattern] = std::move(offers.back().coarse);
            }
            lay_out();
        }
    }

    const PatternSet& set_;
    FitOptions options_;
    Resources budget_;
    unsigned units_;
    ShellShape shape_;
    std::vector<std::uint32_t> classes_;  // By pattern.
    std::vector<Candidate> candidates_;
    Fit fit_;
};

}  // namespace

Fit fit_patterns(const PatternSet& set, const FitOptions& options, unsigned units) {
    return Fitter(set, options, units).run();
}

std::size_t literal_lanes_within(const Part& part, const Resources& whole, TableSize tables,
                                 std::size_t lanes) {
    const Resources room = part.budget() + size_of_literal_stage(tables, lanes);
    std::size_t held = most_literal_lanes;
    while (held > 0 &&
           peak_share(whole + size_of_literal_stage(tables_for({part, held}), held), room) > 1)
        --held;
    return held;
}

}  // namespace fyke
