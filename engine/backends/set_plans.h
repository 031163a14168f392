// From a set of patterns to one plan for all of it: what an emulator steps and a generator prints.
//
// Literals are taken first and then regexes, each in the set's order, for as long as they fit. A
// pattern that is invalid or does not fit is declined, with the reason.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "engine/match/contract.h"
#include "engine/plan/bit_parallel.h"
#include "engine/plan/look_ahead.h"
#include "engine/plan/mnfau/plan.h"
#include "engine/plan/nfa_split/plan.h"
#include "engine/plan/systolic.h"

namespace fyke {

struct PlanOptions {
    LookAheadForm form = LookAheadForm::ends;
    // NFA states before prefixes are shared, with those of look-aheads. For systolic the first
    // counts cells, and `cells` stands in for the second.
    std::size_t pattern_states = 4096;
    std::size_t set_states = 1 << 19;
    unsigned units = 1;                          // For nfa-split. With none it is Clark's mapping.
    std::size_t cells = default_systolic_cells;  // For systolic: A's and B's together.
    std::size_t systolic_look_aheads = max_systolic_look_aheads;
};

template <typename Plan>
struct SetPlan {
    LookAheadPlan<Plan> plan;
    std::vector<Placement> placements;  // One for each pattern.
    std::size_t states = 0;             // Of B's NFA.
};

SetPlan<BitParallelPlan> plan_bit_parallel_set(std::span<const Pattern> patterns,
                                               const PlanOptions& options = {});
SetPlan<NfaSplitPlan> plan_nfa_split_set(std::span<const Pattern> patterns,
                                         const PlanOptions& options = {});
SetPlan<MnfauPlan> plan_mnfau_set(std::span<const Pattern> patterns,
                                  const PlanOptions& options = {});
SetPlan<SystolicPlan> plan_systolic_set(std::span<const Pattern> patterns,
                                        const PlanOptions& options = {});

}  // namespace fyke
