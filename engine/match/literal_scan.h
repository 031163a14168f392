// Runs a batch of jobs, each through the LiteralTable of its group. Each variant reports the same
// hits, in the order of their jobs, and reads nothing outside a job.
#pragma once

#include <span>
#include <vector>

#include "engine/base/simd.h"
#include "engine/match/contract.h"
#include "engine/match/literal_table.h"

namespace fyke {

using LiteralScan = void (*)(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                             std::vector<Hit>& hits);

// `simd` is at most best_simd(), and is what the tables were compiled for.
LiteralScan choose_literal_scan(Simd simd);

}  // namespace fyke
