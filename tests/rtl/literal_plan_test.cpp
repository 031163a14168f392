// The literal stage without its circuit: the plan, the emulator and the host's index together must
// find what a plain search does.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "engine/backends/literal_emulator.h"
#include "engine/circuit/circuit.h"
#include "tests/rtl/literal_trials.h"

namespace fyke {
namespace {

Circuit loaded_with(const PatternSet& set, TableSize size) {
    Circuit circuit{.tables = size, .placements = std::vector<Placement>(set.patterns.size())};
    load_literals(set, circuit);
    return circuit;
}

struct Found {
    std::vector<LiteralCandidate> candidates{};
    std::vector<Hit> hits{};  // Sorted.
    bool has_gate = false;
};

Found scan(const Circuit& circuit, const Job& job) {
    Found found;
    found.has_gate =
        find_candidates({circuit.tables.value(), circuit.load_words},
                        circuit.literals.row_of(job.group), job.bytes, found.candidates);
    for (const LiteralCandidate candidate : found.candidates)
        EXPECT_TRUE(circuit.literals.append_hits(job, candidate, found.hits));
    std::ranges::sort(found.hits);
    return found;
}

std::vector<Hit> search(const PatternSet& set, const Circuit& circuit, const Job& job) {
    std::vector<Hit> hits;
    for (const PatternId id : set.groups[job.group]) {
        const Pattern& literal = set.patterns[id];
        const auto fold = [&](std::uint8_t byte) {
            return literal.flags.caseless ? to_lower(byte) : byte;
        };
        if (circuit.placements[id].fidelity == Fidelity::declined) continue;
        for (std::size_t end = literal.text.size(); end <= job.bytes.size(); ++end)
            if (std::ranges::equal(job.bytes.first(end).last(literal.text.size()),
                                   as_bytes(literal.text), {}, fold, fold))
                hits.push_back({job.tag, id, static_cast<std::uint32_t>(end)});
    }
    return hits;
}

// Of each pattern, the first that ends after the overlap.
std::vector<Hit> first_fresh(std::vector<Hit> hits, std::uint32_t overlap) {
    std::erase_if(hits, [&](const Hit& hit) { return hit.end <= overlap; });
    const auto repeats = std::ranges::unique(hits, {}, &Hit::pattern);
    hits.erase(repeats.begin(), repeats.end());
    return hits;
}

void expect_every_hit(const PatternSet& set, const Circuit& circuit, Dice& dice, std::size_t jobs) {
    std::size_t hits = 0;
    for (const auto& [group, text] : jobs_for(set, dice, jobs)) {
        Job job{.group = group, .bytes = as_bytes(text), .tag = 3};
        const std::vector<Hit> expected = search(set, circuit, job);
        const Found found = scan(circuit, job);
        ASSERT_EQ(found.hits, expected) << testing::PrintToString(text);
        for (const Gate& gate : set.gates.value())
            ASSERT_TRUE(found.has_gate ||
                        std::ranges::count(expected, gate.literal, &Hit::pattern) == 0);

        job.overlap = static_cast<std::uint32_t>(dice.below(32));
        ASSERT_EQ(first_fresh(scan(circuit, job).hits, job.overlap),
                  first_fresh(expected, job.overlap));
        hits += expected.size();
    }
    EXPECT_GT(hits, jobs);
}

std::ptrdiff_t count_declined(const Circuit& circuit) {
    return std::ranges::count(circuit.placements, Fidelity::declined, &Placement::fidelity);
}

TEST(LiteralPlan, FindsEveryHitAtEverySizeOfTable) {
    Dice dice(1);
    for (unsigned bits = TableSize::least; bits <= TableSize::most; ++bits) {
        const PatternSet set = random_literals(dice, 150, 6);
        const Circuit circuit = loaded_with(set, {bits});
        EXPECT_EQ(count_declined(circuit), 0);
        expect_every_hit(set, circuit, dice, 150);
    }
}

TEST(LiteralPlan, LosesNothingWhenRowsSaltsAndClassesRunOut) {
    Dice dice(2);
    const PatternSet set = random_literals(dice, 3'000, group_rows + 200);
    const Circuit circuit = loaded_with(set, {});
    EXPECT_EQ(count_declined(circuit), 0);
    expect_every_hit(set, circuit, dice, 400);
}

TEST(LiteralPlan, FullTablesDeclineOnlyWhatTheyMust) {
    Dice dice(3);
    const TableSize size{TableSize::least};
    PatternSet set{{}, std::vector<std::vector<PatternId>>(300), std::vector<Gate>()};
    const auto grow_to = [&](std::size_t count) {
        for (auto id = static_cast<PatternId>(set.patterns.size()); id < count; ++id) {
            set.patterns.push_back({.text = random_word(dice, 8, "abcdefghijklmnopqrstuvwxyz")});
            set.groups[id % set.groups.size()].push_back(id);
        }
    };
    grow_to(size.most_windows());
    EXPECT_EQ(count_declined(loaded_with(set, size)), 0);

    grow_to(size.most_windows() + 2'000);
    const Circuit circuit = loaded_with(set, size);
    EXPECT_THAT(count_declined(circuit), testing::AllOf(testing::Gt(0), testing::Le(2'000)));
    expect_every_hit(set, circuit, dice, 100);
}

TEST(LiteralPlan, GivesNoCandidateForAnotherGroupAndFewForPadding) {
    const std::string zeros(10'000, '\0');
    const PatternSet set{{{.text = zeros.substr(0, 20)}, {.text = "other"}}, {{0}, {1}}};
    const Circuit circuit = loaded_with(set, {});
    EXPECT_THAT(scan(circuit, {.group = 1, .bytes = as_bytes(zeros)}).candidates,
                testing::IsEmpty());

    const Found found = scan(circuit, {.group = 0, .bytes = as_bytes(zeros)});
    EXPECT_EQ(found.candidates.size(), 9U);
    EXPECT_EQ(found.hits.size(), zeros.size() - 19);
}

TEST(LiteralPlan, TheHostRefusesCandidatesThatNoCircuitCouldGive) {
    const Circuit circuit = loaded_with({{{.text = "abcd"}}, {{0}}}, {});
    const std::string text = "abcd" + std::string(36, '-');
    const Job job{.bytes = as_bytes(text), .tag = 7};
    std::vector<Hit> hits;
    EXPECT_FALSE(circuit.literals.append_hits(job, {4, 5}, hits));   // No such window.
    EXPECT_FALSE(circuit.literals.append_hits(job, {3, 3}, hits));   // It starts before the job,
    EXPECT_FALSE(circuit.literals.append_hits(job, {41, 3}, hits));  // ends after it,
    EXPECT_FALSE(circuit.literals.append_hits(job, {30, 3}, hits));  // or ends in a repeat.
    EXPECT_TRUE(circuit.literals.append_hits(job, {5, 3}, hits));    // Only a false one.
    EXPECT_TRUE(circuit.literals.append_hits(job, {4, 3}, hits));
    EXPECT_EQ(hits, (std::vector<Hit>{{7, 0, 4}}));
}

}  // namespace
}  // namespace fyke
