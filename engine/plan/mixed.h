// What `--arch auto` prints: the regexes as one NFA, whose long repeats count.
#pragma once

#include <vector>

#include "engine/plan/nfa_split/plan.h"
#include "engine/plan/repeats.h"

namespace fyke {

struct MixedPlan {
    NfaSplitPlan nfa{};
    // Each stands between `enabled` and the flip-flop of its state.
    std::vector<RepeatPlan> repeats{};
};

}  // namespace fyke
