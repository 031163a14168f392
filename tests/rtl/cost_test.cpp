// Holds the cost model's prices for the matcher to Yosys, on sets too small to average out.
#include <gtest/gtest.h>

#include <numeric>

#include "daemon/devices/synthesis.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

// It is better too high than too low, since a circuit that was fitted by it must fit.
void expect_near_estimate(std::vector<Pattern> patterns) {
    PatternSet set{std::move(patterns), {{}}};
    set.groups[0].resize(set.patterns.size());
    std::iota(set.groups[0].begin(), set.groups[0].end(), 0);
    const Design design = make_design(set, Architecture::fitted, {}).value();
    const auto found = synthesise(design, find_family("xc7").value(), {.has_shell = false});
    ASSERT_TRUE(found) << found.error();

    const Resources estimated = design.circuit.fit.value().estimate.matcher;
    for (const auto kind : {&Resources::luts, &Resources::ffs, &Resources::bram_kbit}) {
        const auto actual = static_cast<double>(found->matcher.*kind);
        EXPECT_GE(static_cast<double>(estimated.*kind), 0.97 * actual);
        EXPECT_LE(static_cast<double>(estimated.*kind), 1.25 * actual);
    }
}

TEST(CostModel, IsNearYosysForThreeRegexes) {
    expect_near_estimate(regexes({"/abc.*de/s", R"(/GET \/admin/i)", R"(/id=\d+/)"}));
}

TEST(CostModel, IsNearYosysForCountersAndShiftRegisters) {
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
    expect_near_estimate(regexes({R"(/\nUSER [^\n]{100}/)", R"(/=\d{8,}:/)", "/a[^b]{1,200}c/",
                                  "/x.{40,90}y/s", "/name=[^&]{256}/", R"(/\x00\x01.{12}\xff/s)"}));
}

TEST(CostModel, IsNearYosysForRealRegexes) {
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
    const std::vector<Pattern> patterns = corpus_regexes("patterns/l7-selected.pcre");
    if (patterns.empty()) GTEST_SKIP() << "needs FYKE_SHARED";
    expect_near_estimate(patterns);
}

}  // namespace
}  // namespace fyke
