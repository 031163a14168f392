#include "engine/backends/plan_engines.h"

#include "engine/backends/bit_parallel_emulator.h"
#include "engine/backends/mnfau_emulator.h"
#include "engine/backends/nfa_split_emulator.h"
#include "engine/backends/plan_matcher.h"
#include "engine/backends/systolic_emulator.h"

namespace fyke {
namespace {

Engine plan_engine(const char* name, auto plan_set, const PlanOptions& options) {
    return {.name = name,
            .scans_regexes = true,
            .compile = [=](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
                auto planned = plan_set(set.patterns, options);
                return plan_matcher(std::move(planned.plan), set, std::move(planned.placements));
            }};
}

}  // namespace

Engine bit_parallel_plan_engine(const PlanOptions& options) {
    return plan_engine("bitparallel", plan_bit_parallel_set, options);
}

Engine nfa_split_engine(const PlanOptions& options) {
    return plan_engine("nfa-split", plan_nfa_split_set, options);
}

Engine mnfau_engine(const PlanOptions& options) {
    return plan_engine("mnfau", plan_mnfau_set, options);
}

Engine systolic_engine(const PlanOptions& options) {
    return plan_engine("systolic", plan_systolic_set, options);
}

}  // namespace fyke
