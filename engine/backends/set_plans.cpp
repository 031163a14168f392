#include "engine/backends/set_plans.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <functional>

namespace fyke {
namespace {

// Makes room for one more pattern, or says why there is none.
using Reserve = std::function<Result<void>(const Nfa&)>;

struct Admitted {
    Nfa nfa;
    std::vector<Placement> placements;
};

auto too_many_states(std::size_t states, const PlanOptions& options) {
    return fail(fmt::format("it needs {} states, and one pattern may have {}", states,
                            options.pattern_states));
}

Result<PatternNfa> nfa_for(const Pattern& pattern, const PlanOptions& options,
                           std::uint32_t count_from) {
    const auto tree = parse_pattern(pattern);
    if (!tree) return fail(tree.error().message);
    // Unrolling what is then declined would be most of the time that a rule set takes.
    if (count_from == unbounded && unrolled_size(*tree) > options.pattern_states)
        return too_many_states(unrolled_size(*tree), options);
    return compile_nfa(
        *tree, {.reversed = options.form == LookAheadForm::starts, .count_from = count_from});
}

Admitted admit(std::span<const Pattern> patterns, const PlanOptions& options,
               const Reserve& reserve, std::uint32_t count_from = unbounded) {
    std::vector<Placement> placements(patterns.size());
    std::deque<Nfa> nfas;
    std::vector<NfaPart> parts;
    for (const Pattern::Kind kind : {Pattern::Kind::literal, Pattern::Kind::regex}) {
        for (PatternId id = 0; id < patterns.size(); ++id) {
            if (patterns[id].kind != kind) continue;
            auto compiled = nfa_for(patterns[id], options, count_from);
            if (!compiled) {
                placements[id] = {Fidelity::declined, compiled.error()};
            } else if (const auto room = reserve(compiled->nfa); !room) {
                placements[id] = {Fidelity::declined, room.error()};
            } else {
                if (!compiled->reason.empty())
                    placements[id] = {Fidelity::superset, compiled->reason};
                parts.push_back({&nfas.emplace_back(std::move(compiled->nfa)), id});
            }
        }
    }
    return {merge_nfas(parts), std::move(placements)};
}

template <typename MakePlan>
auto plan_set(Admitted admitted, LookAheadForm form, MakePlan make_plan) {
    return SetPlan<decltype(make_plan(admitted.nfa))>{
        plan_look_ahead(admitted.nfa, form, make_plan), std::move(admitted.placements),
        admitted.nfa.states.size()};
}

// A long shift register and a wide fan-out cost as much as several states do.
std::size_t size_in_states(const Nfa& nfa) {
    std::size_t size = 0;
    for (const State& state : nfa.states) size += 1 + state.min / 32 + state.next.size() / 8;
    for (const LookAhead& look_ahead : nfa.look_aheads) size += size_in_states(look_ahead.reversed);
    return size;
}

struct StateBudget {
    const PlanOptions& options;
    std::size_t used = 0;

    Result<void> operator()(const Nfa& nfa) {
        const std::size_t size = size_in_states(nfa);
        if (size > options.pattern_states) return too_many_states(size, options);
        if (used + size > options.set_states)
            return fail(fmt::format("it needs {} states, and {} of the plan's {} are left", size,
                                    options.set_states - used, options.set_states));
        used += size;
        return {};
    }
};

// Patterns share no cells, so each takes as many in the set as it does alone.
struct CellBudget {
    const PlanOptions& options;
    std::size_t used = 0;
    std::vector<LookAhead> look_aheads{};

    Result<void> operator()(const Nfa& nfa) {
        const std::size_t cells = options.cells;
        std::vector<LookAhead> known = look_aheads;
        std::vector<const Nfa*> added{&nfa};
        for (const LookAhead& look_ahead : nfa.look_aheads) {
            if (std::ranges::find(known, look_ahead) != known.end()) continue;
            known.push_back(look_ahead);
            added.push_back(&look_ahead.reversed);
        }
        if (!known.empty() && options.systolic_look_aheads == 0)
            return fail("the systolic circuit has no look-ahead");
        if (known.size() > options.systolic_look_aheads)
            return fail(
                fmt::format("the array carries {} look-aheads", options.systolic_look_aheads));

        std::size_t size = 0;
        for (const Nfa* part : added) {
            const auto plan = plan_systolic(merge_nfas(std::vector<NfaPart>{{part}}),
                                            std::min(cells, options.pattern_states));
            if (!plan) return fail(plan.error());
            size += plan->cells.size();
        }
        if (used + size > cells)
            return fail(fmt::format("it needs {} cells, and {} of the array's {} are left", size,
                                    cells - used, cells));
        used += size;
        look_aheads = std::move(known);
        return {};
    }
};

}  // namespace

SetPlan<BitParallelPlan> plan_bit_parallel_set(std::span<const Pattern> patterns,
                                               const PlanOptions& options) {
    return plan_set(admit(patterns, options, StateBudget{options}), options.form,
                    plan_bit_parallel);
}

SetPlan<NfaSplitPlan> plan_nfa_split_set(std::span<const Pattern> patterns,
                                         const PlanOptions& options) {
    return plan_set(admit(patterns, options, StateBudget{options}), options.form,
                    [&](const Nfa& nfa) { return plan_nfa_split(nfa, options.units); });
}

SetPlan<MnfauPlan> plan_mnfau_set(std::span<const Pattern> patterns, const PlanOptions& options) {
    return plan_set(admit(patterns, options, StateBudget{options}, mnfau_count_from), options.form,
                    plan_mnfau);
}

SetPlan<SystolicPlan> plan_systolic_set(std::span<const Pattern> patterns,
                                        const PlanOptions& options) {
    return plan_set(admit(patterns, options, CellBudget{options}), options.form,
                    [&](const Nfa& nfa) { return plan_systolic(nfa, options.cells).value(); });
}

}  // namespace fyke
