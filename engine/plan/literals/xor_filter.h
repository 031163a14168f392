// Fills the cells of the literal stage's XOR filter, by peeling: a cell that only one window reads
// can be given whatever that window needs, once its other two are settled.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/plan/literals/tables.h"

namespace fyke {

struct XorFilter {
    std::vector<std::uint32_t> cells;
    std::vector<bool> is_held;  // For each window. In a full filter, the last are left out.
};

// `hashes` and `values` are by window.
XorFilter fill_xor_filter(TableSize size, std::span<const FilterHash> hashes,
                          std::span<const std::uint32_t> values);

}  // namespace fyke
