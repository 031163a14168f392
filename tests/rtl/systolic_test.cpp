// How a systolic plan is laid out in the array's rows.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "daemon/devices/verilator.h"
#include "daemon/devices/wire.h"

namespace fyke {
namespace {

// Literals of these lengths, none of which holds another.
PatternSet literals_of(const std::vector<std::size_t>& lengths) {
    PatternSet set{{}, {std::vector<PatternId>(lengths.size())}};
    std::iota(set.groups[0].begin(), set.groups[0].end(), 0);
    for (const std::size_t length : lengths)
        set.patterns.push_back(
            {Pattern::Kind::literal, fmt::format("<{:-<{}}>", set.patterns.size(), length - 2)});
    return set;
}

std::uint32_t greatest_skew(const std::vector<std::size_t>& lengths, std::size_t cells) {
    const Circuit circuit =
        make_circuit(literals_of(lengths), Architecture::systolic, {.plan = {.cells = cells}});
    EXPECT_EQ(std::ranges::count(circuit.placements, Fidelity::declined, &Placement::fidelity), 0);
    return std::ranges::max(circuit.accept_bits, {}, &AcceptBit::skew).skew;
}

TEST(SystolicRows, GiveEachConcatenationItsOwnIfThereAreEnough) {
    EXPECT_EQ(greatest_skew({5, 9, 7}, 96), 9U);
    EXPECT_EQ(greatest_skew({5, 40, 7}, 128), 40U);
}

TEST(SystolicRows, AreFilledExactlyIfTheArrayIsFull) {
    EXPECT_EQ(greatest_skew({20, 18, 7, 14, 5}, 64), 32U);
    EXPECT_EQ(greatest_skew({20, 20, 24, 20, 44}, 128), 64U);
    EXPECT_EQ(greatest_skew({33, 33, 33}, 99), 99U);
}

// The default array, whose model other tests build too, with more than one branch of its tree.
TEST(SystolicRows, PassTextAndMatchesOnToTheNext) {
    std::vector<std::size_t> lengths{100, 33, 64, 65};
    lengths.resize(lengths.size() + 94, 19);  // They fill all 2,048 cells.
    const PatternSet set = literals_of(lengths);
    std::string text;
    std::vector<Hit> expected;
    for (PatternId id = 0; id < set.patterns.size(); ++id) {
        text += set.patterns[id].text;
        expected.push_back({0, id, static_cast<std::uint32_t>(text.size())});
    }

    const DeviceOptions options{.driver = {.most_hits = largest_wire_count}, .stall_seed = 1};
    const auto circuit = verilator_engine(Architecture::systolic, options).compile(set);
    ASSERT_TRUE(circuit) << circuit.error();
    const Job job{.bytes = as_bytes(text)};
    const auto scanner = (*circuit)->open();
    std::vector<Hit> hits;
    scanner->submit({&job, 1});
    scanner->collect(hits, Wait::yes);
    std::ranges::sort(hits);
    EXPECT_EQ(hits, expected);
    EXPECT_EQ(std::ranges::count((*circuit)->placements(), Fidelity::exact, &Placement::fidelity),
              std::ssize(lengths));
    EXPECT_EQ(options.driver.counters->overflowed + options.driver.counters->unanswered, 0U);
}

}  // namespace
}  // namespace fyke
