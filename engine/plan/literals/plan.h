// The plan of the literal stage: what the host loads into the tables of tables.h. It depends on the
// circuit only by the tables' size, so one circuit serves any literals.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/pattern/pattern.h"
#include "engine/plan/literals/tables.h"

namespace fyke {

struct LiteralPlan {
    // The part of a literal that the tables hold.
    struct Window {
        std::uint32_t pattern = 0;
        std::uint32_t end = 0;     // How many of the literal's bytes lie before its end.
        std::uint32_t window = 0;  // An index of `window_sizes`.
        WindowKey key = 0;
    };

    TableSize size{};
    std::vector<std::uint64_t> load_words{};
    std::vector<std::uint16_t> rows{};  // For each group, what a job's header calls it.
    std::vector<Window> windows{};      // One for each literal that fits, in the patterns' order.
};

// Takes the literals among `patterns`. A candidate for one of `gates` sends its job to the
// automata.
LiteralPlan plan_literals(std::span<const Pattern> patterns,
                          std::span<const std::vector<std::uint32_t>> groups,
                          std::span<const std::uint32_t> gates, TableSize size);

}  // namespace fyke
