#include "engine/detect/flowbits.h"

#include <algorithm>

namespace fyke {

using Operation = FlowbitUse::Operation;

// `isnotset` is the opposite of `isset`: with a|b neither is set, and with a&b not both.
bool Flowbits::hold(std::span<const FlowbitStep> tests) const noexcept {
    const auto is_set = [&](FlowbitId bit) { return std::ranges::find(set_, bit) != set_.end(); };
    return std::ranges::all_of(tests, [&](const FlowbitStep& test) {
        const bool found = test.any ? std::ranges::any_of(test.bits, is_set)
                                    : !test.bits.empty() && std::ranges::all_of(test.bits, is_set);
        return found == (test.operation == Operation::is_set);
    });
}

void Flowbits::change(std::span<const FlowbitStep> changes, Pool& pool) {
    for (const FlowbitStep& step : changes) {
        for (const FlowbitId bit : step.bits) {
            const bool was_set = set_.erase(bit) > 0;
            if (step.operation == Operation::set ||
                (step.operation == Operation::toggle && !was_set))
                set_.push_back(pool, bit);
        }
    }
}

}  // namespace fyke
