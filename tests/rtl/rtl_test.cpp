// Holds each circuit to its emulator, where the conformance suite does not reach: as a
// synthesiser reads it, as Yosys's netlist, and in the look-ahead paper's second form.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <set>

#include "daemon/devices/model_build.h"
#include "daemon/devices/synthesis.h"
#include "daemon/devices/verilator.h"
#include "daemon/devices/wire.h"
#include "daemon/system/file.h"
#include "engine/pattern/nfa.h"
#include "engine/pattern/parser.h"
#include "tests/rtl/rtl_tools.h"
#include "tests/support/emulators.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

using enum Architecture;

constexpr Architecture all_architectures[] = {bitparallel, clark,    nfa_split,
                                              mnfau,       systolic, fitted};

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

std::vector<Hit> scan(const Matcher& matcher, std::span<const Job> jobs) {
    const auto scanner = matcher.open();
    std::vector<Hit> hits;
    scanner->submit(jobs);
    scanner->collect(hits, Wait::yes);
    std::ranges::sort(hits);
    hits.erase(std::unique(hits.begin(), hits.end()), hits.end());
    return hits;
}

enum class Form : bool { rtl, netlist };

// Registers start at random, and both streams stall.
void expect_agreement(const PatternSet& set, Architecture architecture,
                      const CircuitOptions& options, Form form, std::size_t jobs = 300) {
    SCOPED_TRACE(name_of(architecture));
    auto design = make_design(set, architecture, options);
    if (form == Form::netlist) design = design.and_then(as_netlist);
    ASSERT_TRUE(design) << design.error();
    const auto open = verilate(*design, 1);
    ASSERT_TRUE(open) << open.error();
    const DriverOptions driver{.most_hits = largest_wire_count};
    const auto circuit = device_matcher(set, std::move(*design), *open, driver);
    ASSERT_TRUE(circuit) << circuit.error();

    const Jobs made(set, jobs, options.longest_job);
    const std::vector<Hit> hits = scan(**circuit, made.jobs);
    EXPECT_GT(hits.size(), jobs);
    EXPECT_EQ(hits, scan(**emulator_of(architecture, options.plan).compile(set), made.jobs));
    const DeviceCounters& counters = *driver.counters;
    EXPECT_EQ(counters.overflowed + counters.too_long + counters.unanswered, 0U);
}

CircuitOptions small(LookAheadForm form = LookAheadForm::ends) {
    return {.plan = {.form = form, .units = 2, .cells = 80}, .longest_job = 64};
}

std::vector<ByteSet> byte_sets_of(const std::vector<Pattern>& patterns) {
    std::set<ByteSet> sets;
    for (const Pattern& pattern : patterns)
        if (const auto compiled = compile_nfa(pattern, {.count_from = 2}))
            for (const Nfa& nfa : {compiled->nfa, merge_look_aheads(compiled->nfa)})
                for (const State& state : nfa.states) sets.insert(state.bytes);
    return {sets.begin(), sets.end()};
}

Pattern one_byte_of(const ByteSet& set) {
    std::string members;
    set.for_each([&](std::uint8_t byte) { members += fmt::format("\\x{:02x}", byte); });
    return regex("/[" + members + "]/");
}

// Two tests share its model.
PatternSet one_look_ahead() { return set_of(regexes({"/a(?=b+c)/"})); }
constexpr std::size_t frame_bytes = 1'500;

#define SKIP_UNLESS_FULL() \
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1"

TEST(Rtl, PassesLint) {
    const PatternSet hostile = set_of({{Pattern::Kind::literal, "\nendmodule `x */ \r\\"},
                                       regex(R"(/verilator lint_off `a\\/)")});
    const PatternSet all_declined = set_of(regexes({"/[ab]{5000}c{60000}d{60000}/"}));
    CircuitOptions other = small(LookAheadForm::starts);
    other.on_chip_dfa_states = 0;
    for (const auto& [set, options] : {std::pair{every_construct(), small()},
                                       {hostile, other},
                                       {all_declined, small()},
                                       {set_of(regexes({"/abc/"})), {}}})
        for (const Architecture architecture : all_architectures) {
            const auto clean = make_design(set, architecture, options).and_then(lint);
            EXPECT_TRUE(clean) << name_of(architecture) << ": " << clean.error();
        }
}

TEST(Rtl, KeepsAPatternInsideItsComment) {
    const Circuit circuit =
        make_circuit(set_of({regex("/a`b\\\\/"), {Pattern::Kind::regex, "c\nd"}}), clark);
    EXPECT_THAT(circuit.files[0].text, testing::HasSubstr(R"(pattern 0, /a\x60b\\/)"));
    EXPECT_THAT(circuit.files[0].text, testing::HasSubstr(R"(pattern 1, /c\x0ad/)"));
}

TEST(Rtl, NamesThePatternOfEachStateAndCode) {
    using testing::ContainsRegex;
    const PatternSet set = set_of(regexes({"/abc.*de/s", "/abx[yz]/"}));
    const std::string row = make_circuit(set, bitparallel).files[0].text;
    EXPECT_THAT(row, ContainsRegex("cell [0-9]+ of pattern 0 and others: b\n"));
    EXPECT_THAT(row, ContainsRegex("cell [0-9]+ of pattern 1: x\n"));

    const Circuit split = make_circuit(set, nfa_split);
    const std::string& text = split.files[0].text;
    EXPECT_THAT(text, ContainsRegex("state [0-9]+ of pattern 0 and others: a\n"));
    EXPECT_THAT(text, ContainsRegex("code 9'h... of pattern 0 and others: b\n"));
    EXPECT_THAT(text, ContainsRegex("code 9'h... of pattern 0: c\n"));
    EXPECT_THAT(text, ContainsRegex("code 9'h... of pattern 1: .y-?z.\n"));
    std::size_t codes = 0;
    for (std::size_t at = 0; (at = text.find("// code ", at + 1)) != text.npos;) ++codes;
    EXPECT_EQ(codes, split.deterministic_states);
}

TEST(Rtl, TheSystolicCircuitSaysThatItHasNoLookAhead) {
    EXPECT_THAT(make_circuit(set_of(regexes({"/a(?=b+c)/"})), systolic).placements[0].reason,
                testing::HasSubstr("has no look-ahead"));
}

// Other simulations read the decoder from a table.
TEST(Rtl, BothWiredDecodersKnowEveryByteOfTheCorpussSets) {
    const std::vector<ByteSet> sets =
        byte_sets_of(corpus_regexes(full_sweep() ? "" : "rules/snort3-community.rules"));
    if (sets.empty()) GTEST_SKIP() << "needs FYKE_SHARED";
    std::vector<Pattern> patterns;
    std::ranges::transform(sets, std::back_inserter(patterns), one_byte_of);
    const PatternSet set = set_of(std::move(patterns));
    fmt::print("{} sets of bytes\n", sets.size());

    std::array<std::uint8_t, 256> bytes{};
    std::iota(bytes.begin(), bytes.end(), 0);
    std::vector<Job> jobs;
    std::vector<Hit> expected;
    for (const std::uint8_t& byte : bytes) {
        jobs.push_back({.bytes = {&byte, 1}, .tag = byte});
        for (PatternId id = 0; id < sets.size(); ++id)
            if (sets[id].has(byte)) expected.push_back({byte, id, 1});
    }

    for (const Architecture architecture : {bitparallel, clark}) {
        SCOPED_TRACE(name_of(architecture));
        const Design design = with_wired_decoder(make_design(set, architecture, {}).value());
        const auto open = verilate(design);
        ASSERT_TRUE(open) << open.error();
        const DriverOptions driver{.most_hits = largest_wire_count};
        EXPECT_EQ(scan(*device_matcher(set, design, *open, driver).value(), jobs), expected);
        EXPECT_EQ(driver.counters->overflowed + driver.counters->unanswered, 0U);
    }
}

TEST(Rtl, NfaSplitsNetlistFindsWhatItsEmulatorFinds) {
    expect_agreement(every_construct(), nfa_split, small(), Form::netlist);
}

TEST(Rtl, TheOtherNetlistsFindWhatTheirEmulatorsFind) {
    SKIP_UNLESS_FULL();
    for (const Architecture architecture : {bitparallel, clark, mnfau, systolic})
        expect_agreement(every_construct(), architecture, small(), Form::netlist);
}

TEST(Rtl, FindsStartsInTheSecondFormOfLookAheadWithItsDfaInSram) {
    CircuitOptions options = small(LookAheadForm::starts);
    options.on_chip_dfa_states = 0;
    expect_agreement(every_construct(), mnfau, options, Form::rtl);
}

TEST(Rtl, LooksAheadInBothFormsAndBothSizes) {
    SKIP_UNLESS_FULL();
    for (const LookAheadForm form : {LookAheadForm::ends, LookAheadForm::starts})
        for (const std::size_t longest : {1'500U, 65'536U})
            expect_agreement(every_construct(), nfa_split,
                             {.plan = {.form = form}, .longest_job = longest}, Form::rtl, 10);
}

TEST(Rtl, TakesAByteAClockThroughBothStacks) {
    const std::string text(frame_bytes, 'q');
    const std::vector<Job> jobs(40, Job{.bytes = as_bytes(text)});
    const DeviceOptions options{.circuit = {.longest_job = text.size()}};
    const auto circuit = verilator_engine(bitparallel, options).compile(one_look_ahead());
    ASSERT_TRUE(circuit) << circuit.error();
    EXPECT_THAT(scan(**circuit, jobs), testing::IsEmpty());
    EXPECT_EQ(options.driver.counters->bytes, jobs.size() * text.size());
    // Each stack holds the first job back until it is all in.
    EXPECT_LE(options.driver.counters->busy_clocks, (jobs.size() + 2) * (text.size() + 6));
}

TEST(Verilator, LeavesTheJobsToSoftwareIfAnImageIsGoneOrChanged) {
    for (const bool is_gone : {true, false}) {
        const DeviceOptions options{.circuit = {.longest_job = frame_bytes}};
        const auto circuit = verilator_engine(bitparallel, options).compile(one_look_ahead());
        ASSERT_TRUE(circuit) << circuit.error();
        const auto design = make_design(one_look_ahead(), bitparallel, options.circuit);
        const std::string image =
            design.and_then(build_model).value() + "/fyke_matcher_b_decoder.hex";
        const std::string sound = read_file(image).value();
        const auto first = (*circuit)->open();  // It takes the one instance that there is so far.

        EXPECT_TRUE(is_gone ? std::filesystem::remove(image)
                            : write_file(image, "0\n").has_value());
        const Job job{.bytes = as_bytes("xabbc")};
        EXPECT_THAT(scan(**circuit, {&job, 1}), testing::Contains(Hit{0, 0, 2}));
        EXPECT_EQ(options.driver.counters->other_faults, 1);
        EXPECT_EQ(options.driver.counters->unanswered, 1);
        EXPECT_TRUE(write_file(image, sound));
    }
}

TEST(Synthesis, CountsMemoriesAndShiftRegistersAsTheLutsThatTheyTake) {
    const auto found = count_resources(R"({"design": {"num_cells": 1, "num_cells_by_type": {
        "CARRY4": 7, "FDRE": 20, "FDSE": 1, "INV": 1, "LUT2": 10, "LUT6": 100, "MUXF7": 5,
        "RAM32M": 2, "RAM64X1D": 3, "RAMB18E1": 1, "RAMB36E1": 2, "SRLC32E": 1000}}})");
    ASSERT_TRUE(found) << found.error();
    EXPECT_EQ(found->luts, 1 + 10 + 100 + 2 * 4 + 3 * 2 + 1000U);
    EXPECT_EQ(found->ffs, 21U);
    EXPECT_EQ(found->bram_kbit, 18 + 2 * 36U);
    EXPECT_FALSE(count_resources("{}"));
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
