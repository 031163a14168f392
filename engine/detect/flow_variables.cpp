#include "engine/detect/flow_variables.h"

#include <algorithm>

#include "engine/base/limit.h"

namespace fyke {

FlowVariables::Variable* FlowVariables::find(VariableId id) const noexcept {
    Variable* found = std::ranges::find(variables_, id, &Variable::id);
    return found != variables_.end() ? found : nullptr;
}

FlowVariables::Variable& FlowVariables::find_or_add(VariableId id, Pool& pool) {
    Variable* found = find(id);
    return found != nullptr ? *found : variables_.push_back(pool, {.id = id});
}

// A variable that is not set counts as 0 here.
std::uint32_t FlowVariables::operand_of(const StateUse& use) const noexcept {
    const Variable* other = use.other ? find(*use.other) : nullptr;
    return other != nullptr ? other->number : use.number;
}

bool FlowVariables::holds(const StateUse& test) const noexcept {
    using enum StateUse::Operation;
    const Variable* variable = find(test.id);
    if (variable == nullptr) return test.operation == is_not_set;
    const std::uint32_t operand = operand_of(test);
    switch (test.operation) {
        case equal: return variable->number == operand;
        case differs: return variable->number != operand;
        case less: return variable->number < operand;
        case at_most: return variable->number <= operand;
        case greater: return variable->number > operand;
        case at_least: return variable->number >= operand;
        case contains:
            return std::string_view(variable->text.begin(), variable->text.size())
                       .find(test.text) != std::string_view::npos;
        default: return test.operation == is_set;
    }
}

// As in Suricata, numbers wrap around, and nothing is subtracted from one that is not set.
void FlowVariables::change(const StateUse& use, Pool& pool) {
    using enum StateUse::Operation;
    const std::uint32_t operand = operand_of(use);
    if (use.operation == set) find_or_add(use.id, pool).number = operand;
    if (use.operation == add) find_or_add(use.id, pool).number += operand;
    if (Variable* variable = use.operation == subtract ? find(use.id) : nullptr)
        variable->number -= operand;
}

void FlowVariables::set_text(VariableId id, std::string_view text, Pool& pool) {
    PoolVector<char>& kept = find_or_add(id, pool).text;
    kept.clear();
    for (const char byte : text.substr(0, fixed_limit::captured_bytes)) kept.push_back(pool, byte);
}

}  // namespace fyke
