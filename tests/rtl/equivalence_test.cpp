// Proves each architecture equal to `clark` on small sets of patterns, for all inputs.
#include "tests/rtl/equivalence.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "daemon/devices/design.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

using enum Architecture;
using Regexes = std::vector<std::string_view>;

const Regexes constructs{"/ab+c/", "/^b.d$/", "/(ab|c)+e/i", R"(/\bid\b/)", R"(/^e[^\n]*z/m)"};
const Regexes strings{"/^A+[AB]C/", "/BC$/"};
// One for each kind of counter, and one that needs a shift register.
const Regexes repeats{R"(/\n[^\n]{8,10};/)", R"(/=\d{8,}:/)", "/a[^b]{1,9}c/", "/x.{8,9}y/s"};

Circuit circuit_of(const Regexes& lines, Architecture architecture) {
    PatternSet set{regexes(lines), {std::vector<PatternId>(lines.size())}};
    std::iota(set.groups[0].begin(), set.groups[0].end(), 0);
    CircuitOptions options{.plan = {.units = 2}};
    options.plan.cells = plan_systolic_set(set.patterns).plan.b.cells.size();
    Circuit circuit = make_circuit(set, architecture, options);
    if (circuit.tables) circuit.load_words.clear();  // They are the literal stage's.
    for (const Placement& placement : circuit.placements)
        EXPECT_EQ(placement.fidelity, Fidelity::exact) << placement.reason;
    return circuit;
}

// The lags are mnfau's three memories, and the systolic array's tree. With stalls, `pdr` did not
// finish even for two systolic cells.
ProofTiming timing_of(Architecture architecture) {
    return {.lag = architecture == mnfau || architecture == systolic ? 3U : 0U,
            .stalls = architecture != systolic};
}

void expect_proof(const Circuit& tested, const Regexes& lines, Architecture architecture,
                  Proof expected) {
    SCOPED_TRACE(lines.front());
    const auto proof = prove_equal(tested, circuit_of(lines, clark), timing_of(architecture));
    ASSERT_TRUE(proof) << proof.error();
    EXPECT_EQ(*proof, expected);
}

void expect_equal(const Regexes& lines, Architecture architecture) {
    expect_proof(circuit_of(lines, architecture), lines, architecture, Proof::equal);
}

TEST(EqualsClark, BitParallel) { expect_equal(constructs, bitparallel); }

TEST(EqualsClark, NfaSplitWithTwoUnits) {
    const Circuit circuit = circuit_of(constructs, nfa_split);
    EXPECT_EQ(std::ranges::count(circuit.files, "fyke_matcher_b_unit1.hex", &CircuitFile::name), 1);
    expect_proof(circuit, constructs, nfa_split, Proof::equal);
}

TEST(EqualsClark, Mnfau) { expect_equal(strings, mnfau); }

TEST(EqualsClark, AutoWithItsCounters) {
    const Circuit circuit = circuit_of(repeats, fitted);
    for (const char* cell : {"fyke_repeat.sv", "fyke_mnfau_node.sv"})
        EXPECT_EQ(std::ranges::count(circuit.cells, cell), 1) << cell;
    expect_proof(circuit, repeats, fitted, Proof::equal);
}

TEST(EqualsClark, AutoWithoutThem) { expect_equal(constructs, fitted); }

TEST(EqualsClark, Systolic) { expect_equal({"/ab/"}, systolic); }

TEST(EqualsClark, OnLargerSets) {
    if (!full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
    expect_equal(constructs, mnfau);
    expect_equal(repeats, mnfau);
    expect_equal({"/^a?b*.c/"}, systolic);
    expect_equal({"/[^a]b$/i", "/c/"}, systolic);
}

struct Fault {
    const char* name;
    Architecture architecture;
    Regexes lines;
    std::string file;
    std::string_view sound, faulty;
};

std::ostream& operator<<(std::ostream& out, const Fault& fault) { return out << fault.name; }

class PlantedFault : public testing::TestWithParam<Fault> {};

// Each circuit is one that is proved above, when it is sound.
INSTANTIATE_TEST_SUITE_P(
    EqualsClark, PlantedFault,
    testing::Values(Fault{"StatesOutliveTheirJob", bitparallel, constructs, "fyke_matcher_b.sv",
                          "if (clear) q0", "if (rst_i) q0"},
                    Fault{"StatesMoveInAStall", bitparallel, constructs, "fyke_stepper.sv",
                          "advance ? valid_q : '0", "valid_q"},
                    Fault{"AUnitOutlivesItsJob", nfa_split, constructs,
                          "fyke_deterministic_unit.sv", "running_q && symbol", "symbol"},
                    Fault{"ADelayIsShort", mnfau, strings, "fyke_mnfau_node.sv", "= taps[Length-1]",
                          "= taps[Length-2]"},
                    Fault{"ACounterRunsOver", fitted, repeats, "fyke_repeat.sv", "Full = Most - 1",
                          "Full = Most"},
                    Fault{"ACellAlwaysIgnoresCase",
                          systolic,
                          {"/ab/"},
                          "fyke_systolic_row.sv",
                          "& ~caseless",
                          "& caseless"}),
    testing::PrintToStringParamName());

TEST_P(PlantedFault, FailsTheProof) {
    const Fault& fault = GetParam();
    Circuit circuit = circuit_of(fault.lines, fault.architecture);
    if (std::erase(circuit.cells, fault.file) > 0)
        circuit.files.push_back(embedded_file(fault.file));
    const auto file = std::ranges::find(circuit.files, fault.file, &CircuitFile::name);
    ASSERT_NE(file, circuit.files.end());
    const std::size_t at = file->text.find(fault.sound);
    ASSERT_NE(at, std::string::npos);
    file->text.replace(at, fault.sound.size(), fault.faulty);
    expect_proof(circuit, fault.lines, fault.architecture, Proof::differ);
}

}  // namespace
}  // namespace fyke
