// Runs a LiteralTable over a job. Each variant reports exactly the same hits, in order of their
// ends, and reads nothing outside the job.
#pragma once

#include <vector>

#include "engine/match/contract.h"
#include "engine/match/literal_table.h"

namespace fyke {

enum class Simd { best, portable };

using LiteralScan = void (*)(const LiteralTable& table, const Job& job, std::vector<Hit>& hits);

// With Simd::best, the fastest variant that this processor can run.
LiteralScan choose_literal_scan(Simd simd);

}  // namespace fyke
