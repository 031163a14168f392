#include "engine/detect/flowbits.h"

#include <algorithm>
#include <map>
#include <set>

namespace fyke {

using Operation = FlowbitUse::Operation;

void number_flowbits(std::span<Program> programs) {
    std::map<std::string, std::uint32_t> numbers;
    std::map<std::string, std::set<std::uint32_t>> groups;  // The one without a name has every bit.
    for (const Program& program : programs) {
        for (const FlowbitUse& use : program.rule.flowbits) {
            for (const std::string& name : use.names) {
                const auto number = numbers.emplace(name, numbers.size()).first->second;
                groups[use.group].insert(number);
                groups[""].insert(number);
            }
        }
    }
    for (Program& program : programs) {
        for (const FlowbitUse& use : program.rule.flowbits) {
            FlowbitStep step{use.operation, use.any};
            for (const std::string& name : use.names) step.bits.push_back(numbers[name]);
            if (use.names.empty())
                step.bits.assign(groups[use.group].begin(), groups[use.group].end());
            (use.is_test() ? program.flowbit_tests : program.flowbit_changes)
                .push_back(std::move(step));
        }
    }
}

// `isnotset` is the opposite of `isset`: with a|b neither is set, and with a&b not both.
bool Flowbits::hold(std::span<const FlowbitStep> tests) const noexcept {
    const auto is_set = [&](std::uint32_t bit) {
        return std::ranges::find(set_, bit) != set_.end();
    };
    return std::ranges::all_of(tests, [&](const FlowbitStep& test) {
        const bool found = test.any ? std::ranges::any_of(test.bits, is_set)
                                    : !test.bits.empty() && std::ranges::all_of(test.bits, is_set);
        return found == (test.operation == Operation::is_set);
    });
}

void Flowbits::change(std::span<const FlowbitStep> changes) {
    for (const FlowbitStep& step : changes) {
        for (const std::uint32_t bit : step.bits) {
            const bool was_set = std::erase(set_, bit) > 0;
            if (step.operation == Operation::set ||
                (step.operation == Operation::toggle && !was_set))
                set_.push_back(bit);
        }
    }
}

}  // namespace fyke
