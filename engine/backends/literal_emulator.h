// The literal stage in software. Like the circuit it knows nothing but the load words, and it gives
// the same candidates in the same order.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/plan/literals/tables.h"

namespace fyke {

struct LoadedTables {
    TableSize size{};
    std::span<const std::uint64_t> words{};
    std::size_t lanes = 1;  // They take turns with their survivors, which decides only the order.
};

// Appends the candidates of one job, whose header has `row`. True if any is a gate's.
bool find_candidates(const LoadedTables& tables, std::uint32_t row, Bytes text,
                     std::vector<LiteralCandidate>& candidates);

}  // namespace fyke
