#include "engine/compile/flowbit_ids.h"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_set>

#include "engine/base/hash.h"

namespace fyke {
namespace {

bool may_drop(const Rule& rule) {
    const auto drops = [](Action action) {
        return action != Action::alert && action != Action::pass;
    };
    return drops(rule.signature.action) ||
           std::ranges::any_of(rule.rate_filters, drops, &RateFilter::new_action);
}

}  // namespace

void number_flowbits(std::span<Program> programs) {
    std::map<std::string, std::set<FlowbitId>> groups;  // The one without a name has every bit.
    for (const Program& program : programs) {
        for (const FlowbitUse& use : program.rule.flowbits) {
            for (const std::string& name : use.names) {
                const FlowbitId number = hash_text(0, name);
                groups[use.group].insert(number);
                groups[""].insert(number);
            }
        }
    }
    for (Program& program : programs) {
        for (const FlowbitUse& use : program.rule.flowbits) {
            FlowbitStep step{use.operation, use.any};
            for (const std::string& name : use.names) step.bits.push_back(hash_text(0, name));
            if (use.names.empty())
                step.bits.assign(groups[use.group].begin(), groups[use.group].end());
            (use.is_test() ? program.flowbit_tests : program.flowbit_changes)
                .push_back(std::move(step));
        }
    }
}

void mark_blocking(std::span<Program> programs) {
    std::unordered_set<FlowbitId> tested;
    const auto changes_tested = [&](const FlowbitStep& change) {
        return std::ranges::any_of(change.bits,
                                   [&](FlowbitId bit) { return tested.contains(bit); });
    };
    std::size_t known = 0;
    do {
        known = tested.size();
        for (Program& program : programs) {
            program.can_block = may_drop(program.rule) ||
                                std::ranges::any_of(program.flowbit_changes, changes_tested);
            if (!program.can_block) continue;
            for (const FlowbitStep& test : program.flowbit_tests)
                tested.insert(test.bits.begin(), test.bits.end());
        }
    } while (tested.size() > known);
}

}  // namespace fyke
