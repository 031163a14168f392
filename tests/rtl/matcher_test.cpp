// Holds each matcher circuit to its emulator, where the conformance suite does not reach: as a
// synthesiser reads it, as Yosys's netlist, and in the look-ahead paper's second form.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "engine/backends/plan_engines.h"
#include "engine/pattern/parser.h"
#include "tests/rtl/matcher_bench.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

using enum Architecture;

constexpr Architecture all_architectures[] = {bitparallel, clark, nfa_split, mnfau, systolic};

PatternSet set_of(std::vector<Pattern> patterns) {
    std::vector<PatternId> all(patterns.size());
    std::iota(all.begin(), all.end(), 0);
    return {std::move(patterns), {all}};
}

// Each kind of transition, anchor, repeat and look-ahead, in more than one word of states.
PatternSet every_construct() {
    return set_of(
        regexes({"/collar(?=blue)b/", "/collar(?!blue)b/", R"(/a(?=b+\b)/)", "/^a?b*.c/",
                 "/A+[AB]{3}C/", "/abc.*de/s", "/^GET$/mi", R"(/\bid\b/)", "/(ab|c)+d$/",
                 R"(/=[^\n]{9,12};/)", R"(/:\w{8,}/)", "/x*/", R"(/[\x00-\x08\xf0-\xff]z/)",
                 "/the quick brown fox jumps over the lazy dog/i", "/b[^a]?a/"}));
}

// Texts that match and that nearly do, with every kind of edge.
struct Jobs {
    std::vector<std::string> texts;
    std::vector<Job> jobs;

    Jobs(const PatternSet& set, std::size_t count, std::size_t length) {
        Dice dice(1);
        texts.resize(count);
        for (std::string& text : texts) {
            const std::size_t wanted = dice.one_in(4) ? length : 1 + dice.below(length);
            while (text.size() < wanted) {
                std::string more = text_for(parse_pattern(dice.pick(set.patterns)).value(), dice);
                text += dice.one_in(3) ? nearly(more, dice) : more;
                text += dice.pick(std::array{"", "", " ", "\n", "lue"});
            }
            text.resize(wanted);
            jobs.push_back({0, as_bytes(text), dice.one_in(2), dice.one_in(2),
                            static_cast<std::uint32_t>(jobs.size())});
        }
    }
};

Engine emulator_of(Architecture architecture, PlanOptions options) {
    if (architecture == clark) options.units = 0;
    options.systolic_look_aheads = 0;
    return architecture == bitparallel ? bit_parallel_plan_engine(options)
           : architecture == mnfau     ? mnfau_engine(options)
           : architecture == systolic  ? systolic_engine(options)
                                       : nfa_split_engine(options);
}

std::vector<Hit> emulated(const PatternSet& set, Architecture architecture,
                          const PlanOptions& options, std::span<const Job> jobs) {
    const auto matcher = emulator_of(architecture, options).compile(set).value();
    const auto scanner = matcher->open();
    std::vector<Hit> hits;
    scanner->submit(jobs);
    scanner->collect(hits, Wait::yes);
    std::ranges::sort(hits);
    return hits;
}

enum class Form : bool { rtl, netlist };

void expect_agreement(const PatternSet& set, Architecture architecture,
                      const CircuitOptions& options, Form form, std::size_t jobs = 300) {
    SCOPED_TRACE(name_of(architecture));
    MatcherBench bench(make_circuit(set, architecture, options));
    if (form == Form::netlist) {
        const auto done = bench.synthesise();
        ASSERT_TRUE(done) << done.error();
    }
    const Jobs made(set, jobs, options.longest_job);
    const auto run = bench.run(made.jobs, true);
    ASSERT_TRUE(run) << run.error();
    EXPECT_GT(run->hits.size(), jobs);
    EXPECT_EQ(run->hits, emulated(set, architecture, options.plan, made.jobs));
}

CircuitOptions small(LookAheadForm form = LookAheadForm::ends) {
    return {.plan = {.form = form, .units = 2, .cells = 80}, .longest_job = 64};
}

#define SKIP_UNLESS_FULL() \
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1"

TEST(Matcher, PassesLint) {
    const PatternSet hostile = set_of({{Pattern::Kind::literal, "\nendmodule `x */ \r\\"},
                                       regex(R"(/verilator lint_off `a\\/)")});
    const PatternSet all_declined = set_of(regexes({"/[ab]{5000}c{60000}d{60000}/"}));
    for (const PatternSet& set : {every_construct(), hostile, all_declined})
        for (const Architecture architecture : all_architectures) {
            const auto clean = MatcherBench(make_circuit(set, architecture, small())).lint();
            EXPECT_TRUE(clean) << name_of(architecture) << ": " << clean.error();
        }
}

TEST(Matcher, KeepsAPatternInsideItsComment) {
    const Circuit circuit =
        make_circuit(set_of({regex("/a`b\\\\/"), {Pattern::Kind::regex, "c\nd"}}), clark);
    EXPECT_THAT(circuit.files[0].text, testing::HasSubstr(R"(pattern 0, /a\x60b\\/)"));
    EXPECT_THAT(circuit.files[0].text, testing::HasSubstr(R"(pattern 1, /c\x0ad/)"));
}

TEST(Matcher, NfaSplitsNetlistFindsWhatItsEmulatorFinds) {
    expect_agreement(every_construct(), nfa_split, small(), Form::netlist);
}

TEST(Matcher, TheOtherNetlistsFindWhatTheirEmulatorsFind) {
    SKIP_UNLESS_FULL();
    for (const Architecture architecture : {bitparallel, clark, mnfau, systolic})
        expect_agreement(every_construct(), architecture, small(), Form::netlist);
}

TEST(Matcher, FindsStartsInTheSecondFormOfLookAheadWithItsDfaInSram) {
    CircuitOptions options = small(LookAheadForm::starts);
    options.on_chip_dfa_states = 0;
    expect_agreement(every_construct(), mnfau, options, Form::rtl);
}

TEST(Matcher, LooksAheadInBothFormsAndBothSizes) {
    SKIP_UNLESS_FULL();
    for (const LookAheadForm form : {LookAheadForm::ends, LookAheadForm::starts})
        for (const std::size_t longest : {1'500U, 65'536U})
            expect_agreement(every_construct(), nfa_split,
                             {.plan = {.form = form}, .longest_job = longest}, Form::rtl, 10);
}

TEST(Matcher, TakesAByteAClockThroughBothStacks) {
    SKIP_UNLESS_FULL();
    const std::string text(1'500, 'q');
    const std::vector<Job> jobs(40, Job{.bytes = as_bytes(text)});
    const Circuit circuit =
        make_circuit(set_of(regexes({"/a(?=b+c)/"})), bitparallel, {.longest_job = text.size()});
    const auto run = MatcherBench(circuit).run(jobs, false);
    ASSERT_TRUE(run) << run.error();
    // Each stack holds the first job back until it is all in.
    EXPECT_LE(run->clocks, (jobs.size() + 2) * (text.size() + 2));
}

TEST(Host, RefusesAcceptsThatNoCircuitCouldGive) {
    const Circuit circuit = make_circuit(set_of(regexes({"/ab/"})), systolic, small());
    const Job job{.bytes = as_bytes("xab"), .tag = 7};
    std::vector<Hit> hits;
    EXPECT_FALSE(append_hits(circuit, job, 0, 3, hits));   // A cell that does not report.
    EXPECT_FALSE(append_hits(circuit, job, 80, 4, hits));  // No cell at all.
    EXPECT_FALSE(append_hits(circuit, job, 1, 1, hits));   // Before the first byte.
    EXPECT_FALSE(append_hits(circuit, job, 1, 5, hits));   // After the last.
    EXPECT_TRUE(append_hits(circuit, job, 1, 4, hits));
    EXPECT_EQ(hits, (std::vector<Hit>{{7, 0, 3}}));
}

}  // namespace
}  // namespace fyke
