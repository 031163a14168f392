// `--arch auto` and lanes: the choices that fitting makes, and the circuit's own parts (tables,
// counters and dealer) against the oracles.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "daemon/devices/verilator.h"
#include "engine/pattern/parser.h"
#include "engine/pattern/relax.h"
#include "engine/pattern/relax_to_fit.h"
#include "tests/rtl/literal_trials.h"
#include "tests/rtl/rtl_tools.h"
#include "tests/support/naive_matcher.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"
#include "tests/support/trial.h"

namespace fyke {
namespace {

using testing::HasSubstr;

RepeatPlan::Kind kind_of_repeat(std::string_view line) {
    const auto repeats = plan_repeats(compile_nfa(regex(line), {.count_from = 8}).value().nfa);
    EXPECT_EQ(repeats.size(), 1U) << line;
    return repeats.at(0).kind;
}

TEST(Fitting, CountsARepeatUnlessItMustRememberEveryEntry) {
    for (const char* line :
         {"/a.{1,50}b/", "/a.{50,}b/", "/a{50}b/", "/=[a-z]{50}/", R"(/\nUSER [^\n]{50,60}/)"})
        EXPECT_EQ(kind_of_repeat(line), RepeatPlan::Kind::counter) << line;
    for (const char* line : {"/a.{50}b/", R"(/USER [^\n]{50}/)", R"(/\nUSER +[^\n]{50}/)"})
        EXPECT_EQ(kind_of_repeat(line), RepeatPlan::Kind::shift_register) << line;
}

TEST(Fitting, ARelaxedRegexEndsWhereverItsOriginalDoes) {
    Dice dice(5);
    std::size_t shrunk = 0;
    for (int round = 0; round < 300; ++round) {
        Pattern pattern = random_regex(dice, {.longest_repeat = 10});
        pattern.text = fmt::format("(?:{})(?:{})", pattern.text, random_regex(dice).text);
        const auto tree = parse_pattern(pattern);
        if (!tree) continue;
        const Node coarse = coarsen(without_look_aheads(relax(*tree).tree), worth_a_counter);
        shrunk += unrolled_size(coarse) < unrolled_size(*tree) ? 1U : 0U;
        for (int count = 0; count < 4; ++count) {
            const std::string text = text_for(*tree, dice).substr(0, 60);
            EXPECT_TRUE(std::ranges::includes(naive_match_ends(coarse, text),
                                              naive_match_ends(*tree, text)))
                << pattern.text << " on " << text;
        }
    }
    EXPECT_GT(shrunk, 100U);
}

// 150 small regexes and then 10 large ones, which take nearly a LUT for each character.
PatternSet small_and_large() {
    Dice dice(6);
    PatternSet set{{}, {{}}};
    for (PatternId id = 0; id < 160; ++id) {
        set.patterns.push_back({Pattern::Kind::regex, random_word(dice, id < 150 ? 20 : 400)});
        set.groups[0].push_back(id);
    }
    return set;
}

Part part_with_room(std::size_t luts, std::size_t kbit) {
    return {"tiny", "xc7", (luts + 20'000) * 20 / 19 + 1, 40 + kbit * 20 / 19 / block_kbit + 1};
}

// A part that leaves about so many LUTs beside the shell, and no block RAM for a unit.
Part tiny(std::size_t luts) {
    const Resources shell = estimate({}, {.tables = {TableSize::least}}).whole;
    return part_with_room((shell.luts + luts) / 1'000 * 1'000, shell.bram_kbit);
}

Fit fitted_to(const Part& part, std::size_t lanes = 1) {
    return fit_patterns(small_and_large(), {part, lanes}, 1);
}

TEST(Fitting, RelaxesTheCostliestRegexesAndNoMoreThanItMust) {
    EXPECT_EQ(fitted_to(tiny(12'000)).report.relaxed, 0U);

    const Fit fit = fitted_to(tiny(8'000));
    EXPECT_EQ(fit.report.shortfall, "");
    EXPECT_LE(fit.report.estimate.whole.luts, tiny(8'000).budget().luts);
    EXPECT_GT(fit.report.relaxed, 0U);
    EXPECT_LT(fit.report.relaxed, 10U);
    for (PatternId id = 0; id < 150; ++id) EXPECT_EQ(fit.placements[id].fidelity, Fidelity::exact);
}

TEST(Fitting, LeavesRegexesToTheHostWhenRelaxingIsNotEnough) {
    const Fit fit = fitted_to(tiny(1'500));
    EXPECT_EQ(fit.report.shortfall, "");
    EXPECT_THAT(std::ranges::count(fit.placements, Fidelity::declined, &Placement::fidelity),
                testing::AllOf(testing::Gt(0), testing::Lt(160)));
}

TEST(Fitting, LeavesOutTheSmallestClassesIfTheTableOfGroupsHasNoRoom) {
    PatternSet set;
    for (PatternId id = 0; id < 100; ++id) {
        set.patterns.push_back({Pattern::Kind::regex, fmt::format("a{}b+c", id)});
        if (id < 80) set.groups.emplace_back();
        set.groups.back().push_back(id);
    }
    const Fit fit = fit_patterns(set, {known_parts[0]}, 1);
    EXPECT_EQ(fit.report.shortfall, "");
    EXPECT_EQ(fit.report.relaxed, 0U);
    // The one half block that is free has 36 columns, and the last group has 21 regexes.
    EXPECT_EQ(std::ranges::count(fit.placements, Fidelity::exact, &Placement::fidelity), 35 + 21);
    EXPECT_EQ(fit.placements.back().fidelity, Fidelity::exact);
}

TEST(Fitting, SaysThatAPartHoldsTheLanesThatItCanBeFittedWith) {
    const PatternSet set{regexes({"/ab+c/"}), {{0}}};
    for (const Part& asked : known_parts) {
        const Fit fit = fit_patterns(set, {asked}, 1);
        for (const Part& part : known_parts)
            for (const std::size_t lanes : {1U, 2U})
                EXPECT_EQ(
                    literal_lanes_within(part, fit.report.estimate.whole, fit.tables, 1) >= lanes,
                    fit_patterns(set, {part, lanes}, 1).report.shortfall.empty())
                    << lanes << " in " << part.name << ", from " << asked.name;
    }
}

TEST(Fitting, SaysByHowMuchTheLiteralStageDoesNotFit) {
    const Fit fit = fitted_to(part_with_room(2'000, 3'000), 2);
    const std::size_t luts = fit.report.estimate.whole.luts;
    EXPECT_THAT(
        fit.report.shortfall,
        HasSubstr(fmt::format("{} LUTs, which is {} more than the 1900", luts, luts - 1900)));
    EXPECT_THAT(fit.report.shortfall, HasSubstr("`fyke hw generate` with --part xc7a"));
    EXPECT_THAT(fit.report.shortfall, HasSubstr("fewer --lanes"));
}

TEST(Fitting, TheDefaultPartLeavesRoomForItsPcieCore) {
    const Resources budget = find_part("XC7A100T-2FGG484").value().budget();
    EXPECT_EQ(std::tuple(budget.luts, budget.ffs, budget.bram_kbit),
              std::tuple(40'000U, 80'000U, 3'420U));
    EXPECT_EQ(lanes_within(budget, {40'001, 1, 0}, 1), 0U);
    EXPECT_EQ(lanes_within(budget, {39'999, 1, 0}, 1), 1U);
    EXPECT_EQ(lanes_within(budget, {26'000, 1, 0}, 2), 3U);
}

// Crowded literals in both cases, and every kind of repeat.
Trial mixed_trial() {
    Dice dice(7);
    Trial trial;
    for (const bool caseless : {false, true}) {
        std::vector<Pattern> literals;
        std::vector<std::string> texts;
        for (std::size_t count = 0; count < 90; ++count) {
            const std::string word = random_word(dice, 3 + count / 2, {"abAB\0", 5});
            literals.push_back({.text = word, .flags = {.caseless = caseless}});
            texts.push_back(word + nearly(word, dice) + dice.pick(literals).text + word.substr(1));
        }
        add_group(trial, literals, texts);
    }

    std::vector<std::string> runs(150);
    for (std::string& text : runs) text = random_text(dice, "aab=\n", 90, 14);
    add_group(
        trial,
        regexes({"/=a{9}b/", "/=[ab]{8,12}/", "/b.{1,9}=/", "/b.{9,}=/", "/a{10,11}b/", "/b.{9}=/",
                 "/b.{9,13}a/", "/=.{9}b/", "/(a{8}b?)+=/", "/^.{8,20}$/m", R"(/\n=[^\n]{33}/)",
                 "/[^=]{3}/", "/=a+/", R"(/a{9}\b/)", "/b(?=a{3})/", "/b(?!a*=)/"}),
        runs);
    return trial;
}

void expect_the_contract_of_a_mixed_circuit(bool as_gates) {
    const Trial trial = mixed_trial();
    auto design = make_design(trial.set, Architecture::fitted, {.fit = {known_parts[0]}});
    ASSERT_TRUE(design) << design.error();
    const auto clean = lint(*design);
    EXPECT_TRUE(clean) << clean.error();

    const Circuit& circuit = design->circuit;
    const std::vector<PatternFit>& fits = circuit.fit->patterns;
    EXPECT_EQ(std::ranges::count(fits, Home::filter, &PatternFit::home), 180);
    EXPECT_GE(std::ranges::count(fits, 1U, &PatternFit::counters), 5);
    EXPECT_GE(std::ranges::count(fits, 1U, &PatternFit::shift_registers), 3);
    EXPECT_EQ(std::ranges::count(circuit.placements, Fidelity::superset, &Placement::fidelity), 1);

    if (as_gates) design = as_netlist(std::move(*design));
    const auto open = design.and_then([](const Design& made) { return verilate(made, 1); });
    ASSERT_TRUE(open) << open.error();
    const DriverOptions driver;
    const auto matcher = device_matcher(trial.set, *design, *open, driver).value();
    EXPECT_EQ(find_fault(scan_trial(*matcher, trial), *matcher, trial), "");
    EXPECT_EQ(driver.counters->overflowed + driver.counters->unanswered, 0U);
}

TEST(Fitting, AMixedCircuitKeepsTheContract) { expect_the_contract_of_a_mixed_circuit(false); }

TEST(Fitting, SoDoesItsNetlist) {
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
    expect_the_contract_of_a_mixed_circuit(true);
}

// Groups with a long regex and a few literals each.
Trial crowded_trial() {
    Dice dice(9);
    Trial trial;
    std::string others = "-";
    for (int group = 0; group < 12; ++group) {
        std::vector<Pattern> patterns{{Pattern::Kind::regex, random_word(dice, 400)}};
        while (patterns.size() < 4) patterns.push_back({.text = random_word(dice, 20)});
        std::vector<std::string> texts;
        for (const Pattern& pattern : patterns)
            texts.push_back(others + nearly(pattern.text, dice) + pattern.text);
        add_group(trial, patterns, texts);
        others = patterns.back().text;
    }
    return trial;
}

TEST(Fitting, ACircuitThatWasSqueezedIntoItsPartMissesNothing) {
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
    const Trial trial = crowded_trial();
    const auto design = make_design(trial.set, Architecture::fitted, {.fit = {tiny(2'000)}});
    ASSERT_TRUE(design) << design.error();
    const Circuit& circuit = design->circuit;
    EXPECT_GT(circuit.fit->relaxed, 0U);

    const auto open = verilate(*design, 1);
    ASSERT_TRUE(open) << open.error();
    const auto matcher = device_matcher(trial.set, *design, *open, {}).value();
    EXPECT_EQ(find_fault(scan_trial(*matcher, trial), *matcher, trial), "");
}

TEST(Lanes, FourTakeNearlyFourBytesAClock) {
    Dice dice(8);
    const std::string text = std::string(1'499, 'x') + "ab";
    std::vector<Job> jobs;
    std::vector<Hit> expected;
    for (std::uint32_t tag = 0; tag < 400; ++tag) {
        const auto length = static_cast<std::uint32_t>(64 + dice.below(text.size() - 64));
        jobs.push_back({.bytes = as_bytes(text).last(length), .tag = tag});
        expected.push_back({tag, 0, length});
    }
    const DeviceOptions options{.circuit = {.fit = {.lanes = 4}}};
    const auto matcher =
        verilator_engine(Architecture::clark, options).compile({regexes({"/ab/"}), {{0}}}).value();
    const auto scanner = matcher->open();
    std::vector<Hit> hits;
    scanner->submit(jobs);
    scanner->collect(hits, Wait::yes);
    EXPECT_EQ(hits, expected);
    const DeviceCounters& counters = *options.driver.counters;
    fmt::print("{} bytes in {} clocks\n", counters.bytes.load(), counters.busy_clocks.load());
    EXPECT_GT(10 * counters.bytes, 38 * counters.busy_clocks);
    EXPECT_EQ(counters.unanswered, 0U);
}

}  // namespace
}  // namespace fyke
