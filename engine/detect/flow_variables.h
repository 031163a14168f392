// What rules keep with a flow beside its flowbits: flowint, flowvar, and counts of matches.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/base/pool_vector.h"
#include "engine/base/time.h"
#include "engine/rule/state_use.h"

namespace fyke {

// The matches of a rule within a period, as Suricata counts them.
struct PeriodCount {
    Time start{};
    std::uint64_t count = 0;
    std::uint64_t mark = 0;  // The count that alerts next, or the second when a new action began.
};

// Each rule adds a fixed number of these at most, and a flow has few.
class FlowVariables {
public:
    bool empty() const noexcept { return variables_.empty(); }

    bool holds(const StateUse& test) const noexcept;
    void change(const StateUse& use, Pool& pool);
    void set_text(VariableId id, std::string_view text, Pool& pool);
    PeriodCount& count(VariableId id, Pool& pool) { return find_or_add(id, pool).matches; }
    void clear() noexcept { variables_.clear(); }

private:
    struct Variable {
        VariableId id = 0;
        std::uint32_t number = 0;
        PoolVector<char> text{};
        PeriodCount matches{};
    };

    Variable* find(VariableId id) const noexcept;
    Variable& find_or_add(VariableId id, Pool& pool);
    std::uint32_t operand_of(const StateUse& use) const noexcept;

    PoolVector<Variable> variables_;
};

}  // namespace fyke
