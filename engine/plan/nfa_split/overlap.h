// Lays the sparse rows of a transition table over one another (Kořenek, Section 5).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/pattern/byte_set.h"

namespace fyke {

// No two codes are equal or 0, and no two transitions share the address code + byte. That sum wraps
// at `bits` bits, so that a row of letters can lie at the very start of the table.
struct RowCodes {
    std::vector<std::uint32_t> codes{};
    unsigned bits = 0;
};

// A row is the bytes on which a state has a transition. As in the paper, the fullest rows go first,
// each as low as it fits, or nearly.
RowCodes overlap_rows(std::span<const ByteSet> rows);

}  // namespace fyke
