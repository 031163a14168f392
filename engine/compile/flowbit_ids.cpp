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

// Each flowbit, variable and dataset that the rule tests or changes.
void visit_state(const Program& program, auto visit) {
    for (const FlowbitStep& test : program.flowbit_tests)
        for (const FlowbitId bit : test.bits) visit(bit, true);
    for (const FlowbitStep& change : program.flowbit_changes)
        for (const FlowbitId bit : change.bits) visit(bit, false);
    for (const StateUse& use : program.rule.variables) {
        visit(use.id, use.is_test());
        if (use.other) visit(*use.other, true);
    }
    for (const Check& check : program.rule.checks) {
        const auto* test = std::get_if<DatasetTest>(&check);
        if (test == nullptr) continue;
        visit(hash_text(1, test->name), true);
        if (test->operation < DatasetTest::Operation::is_set)
            visit(hash_text(1, test->name), false);
    }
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
    std::unordered_set<std::uint64_t> tested;
    std::size_t known = 0;
    do {
        known = tested.size();
        for (Program& program : programs) {
            program.can_block = may_drop(program.rule);
            if (!tested.empty())
                visit_state(program, [&](std::uint64_t id, bool is_test) {
                    program.can_block |= !is_test && tested.contains(id);
                });
            if (program.can_block)
                visit_state(program, [&](std::uint64_t id, bool is_test) {
                    if (is_test) tested.insert(id);
                });
        }
    } while (tested.size() > known);
}

}  // namespace fyke
