// Passes over the bytes at which a plan's start filter says that no match starts.
#pragma once

#include <cstddef>

#include "engine/base/bytes.h"
#include "engine/plan/bit_parallel.h"

namespace fyke {

// The first offset from `at` on that the filter does not rule out. It rules out none of the last
// few, and without AVX2 none at all.
std::size_t skip_to_start(const BitParallelPlan::StartFilter& filter, Bytes bytes,
                          std::size_t at) noexcept;

}  // namespace fyke
