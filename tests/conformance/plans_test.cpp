// Holds the plans to the oracles where the registered engines do not reach: with no fallback to
// cover for them, in their other sizes, and in the look-ahead paper's second form.
#include <gtest/gtest.h>

#include <algorithm>

#include "engine/backends/plan_engines.h"
#include "engine/pattern/parser.h"
#include "tests/conformance/trials.h"
#include "tests/support/naive_matcher.h"

namespace fyke {
namespace {

constexpr std::size_t roomy_array = 1 << 17;

void hold_to(const std::vector<Engine>& engines, const Trial& trial) {
    for (const Engine& engine : engines) EXPECT_EQ(find_fault(engine, trial), "") << engine.name;
}

// A pattern's matches start where a look-ahead for it holds. Nothing is asked of a job that is cut,
// or of a pattern that the naive matcher cannot take.
Trial for_starts(Trial trial) {
    std::vector<Node> starts;
    for (const Pattern& pattern : trial.set.patterns)
        starts.push_back(parent_node(Node::Kind::look_ahead, parse_pattern(pattern).value()));
    for (std::uint32_t tag = 0; tag < trial.cases.size(); ++tag) {
        Trial::Case& job = trial.cases[tag];
        job.hits.clear();
        job.open.clear();
        for (const PatternId id : trial.set.groups[job.group]) {
            if (job.starts_buffer && job.ends_buffer && naive_matcher_takes(starts[id])) {
                for (const std::size_t start : naive_match_ends(starts[id], job.bytes))
                    job.hits.push_back({tag, id, static_cast<std::uint32_t>(start)});
            } else {
                job.open.push_back(id);
            }
        }
    }
    return trial;
}

TEST(EveryPlan, FindsEndsInItsOtherSizes) {
    const std::vector engines{bit_parallel_plan_engine(), nfa_split_engine({.units = max_units}),
                              systolic_engine({.cells = roomy_array})};
    for (const auto trials : {exhaustive_trials, random_trials, literal_trials, corpus_trials})
        for (const Trial& trial : trials()) hold_to(engines, trial);
}

TEST(EveryPlan, FindsStartsInTheSecondFormOfLookAhead) {
    const PlanOptions starts{.form = LookAheadForm::starts, .cells = roomy_array};
    const std::vector engines{bit_parallel_plan_engine(starts), nfa_split_engine(starts),
                              nfa_split_engine({.form = starts.form, .units = 0}),
                              mnfau_engine(starts), systolic_engine(starts)};
    for (const auto trials : {exhaustive_trials, random_trials})
        for (const Trial& trial : trials()) hold_to(engines, for_starts(trial));
}

}  // namespace
}  // namespace fyke
