// The figures of docs/fpga.md, on real regexes. Each test prints those that it checks.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "engine/backends/set_plans.h"
#include "tests/support/regex_corpus.h"

namespace fyke {
namespace {

double percent(std::size_t part, std::size_t whole) { return 100 * double(part) / double(whole); }

TEST(Figures, OneUnitHoldsMostStatesInADenseTable) {
    for (const auto& [file, least] : {std::pair{"patterns/snort-backdoor.pcre", 80},
                                      std::pair{"patterns/l7-selected.pcre", 75}}) {
        const std::vector<Pattern> patterns = corpus_regexes(file);
        if (patterns.empty()) GTEST_SKIP() << "the shared material is absent";
        const auto planned = plan_nfa_split_set(patterns, {.units = max_units});
        const NfaSplitPlan::Unit& first = planned.plan.b.units.at(0);
        std::size_t in_units = 0;
        for (const auto& unit : planned.plan.b.units) in_units += unit.states.size();

        const double share = percent(first.states.size(), planned.states);
        fmt::print("{}: {} states, {:.1f}% in one unit, {:.1f}% in eight, overhead {:.2f}%\n", file,
                   planned.states, share, percent(in_units, planned.states),
                   100 * table_overhead(first));
        EXPECT_GE(share, least);
        EXPECT_LT(table_overhead(first), 0.05);
    }
}

// Prints the counts, and returns the share that is exact.
double exact_percent(std::string_view plan, std::span<const Placement> placements) {
    const auto count = [&](Fidelity fidelity) {
        return std::size_t(std::ranges::count(placements, fidelity, &Placement::fidelity));
    };
    fmt::print("{}: {} exact, {} superset, {} declined\n", plan, count(Fidelity::exact),
               count(Fidelity::superset), count(Fidelity::declined));
    return percent(count(Fidelity::exact), placements.size());
}

TEST(Figures, MostCommunityRegexesAreExactWithNoFallback) {
    if (!full_sweep()) GTEST_SKIP() << "the conformance suite checks the shares too";
    const std::vector<Pattern> patterns = corpus_regexes("rules/snort3-community.rules");
    if (patterns.empty()) GTEST_SKIP() << "the shared material is absent";
    EXPECT_GE(exact_percent("nfa-split", plan_nfa_split_set(patterns).placements), 80);
    EXPECT_GE(exact_percent("clark", plan_nfa_split_set(patterns, {.units = 0}).placements), 80);
    EXPECT_GE(exact_percent("mnfau", plan_mnfau_set(patterns).placements), 80);
    EXPECT_GT(exact_percent("systolic", plan_systolic_set(patterns).placements), 0);
}

}  // namespace
}  // namespace fyke
