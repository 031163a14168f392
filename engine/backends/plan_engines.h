// The papers' architectures as engines: each a plan, in the look-ahead wrapper, under its emulator.
// These stand on their own, so what they decline is never reported.
#pragma once

#include "engine/backends/set_plans.h"
#include "engine/match/contract.h"

namespace fyke {

Engine bit_parallel_plan_engine(const PlanOptions& options = {});
Engine nfa_split_engine(const PlanOptions& options = {});
Engine mnfau_engine(const PlanOptions& options = {});
Engine systolic_engine(const PlanOptions& options = {});

}  // namespace fyke
