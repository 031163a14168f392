// Steps a SystolicPlan, cell by cell and clock by clock. No signal crosses from one concatenation
// to the next, so all are stepped as if they lay at the left end of the array.
#pragma once

#include <compare>
#include <cstddef>
#include <memory>
#include <vector>

#include "engine/backends/emulator.h"
#include "engine/plan/systolic.h"

namespace fyke {

std::unique_ptr<Emulator> emulate(SystolicPlan plan);

// A mark of the paper's Figure 4. Clocks count from 1, and cells from 0.
struct SystolicEvent {
    enum class Kind { match, mismatch, output };

    std::size_t clock = 0;
    std::size_t cell = 0;
    Kind kind = Kind::match;

    auto operator<=>(const SystolicEvent&) const = default;
};

// What the enabled cells do on a whole buffer, in order. The plan has no guards.
std::vector<SystolicEvent> trace_systolic(SystolicPlan plan, Bytes text);

}  // namespace fyke
