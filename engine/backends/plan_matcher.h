// A Matcher made of two emulators in the look-ahead wrapper. Like a circuit, it holds one plan for
// all the groups. A job with no look-ahead in its group goes straight to B.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "engine/backends/emulator.h"
#include "engine/match/contract.h"
#include "engine/plan/look_ahead.h"

namespace fyke {

// In the form `starts`, Hit::end is the offset at which a match starts.
std::unique_ptr<Matcher> plan_matcher(LookAheadPlan<std::unique_ptr<Emulator>> emulators,
                                      const PatternSet& set, std::vector<Placement> placements);

// For any plan that has an emulate().
template <typename Plan>
std::unique_ptr<Matcher> plan_matcher(LookAheadPlan<Plan> plan, const PatternSet& set,
                                      std::vector<Placement> placements) {
    return plan_matcher(
        {std::move(plan.wiring), emulate(std::move(plan.a)), emulate(std::move(plan.b))}, set,
        std::move(placements));
}

}  // namespace fyke
