#include "engine/match/shift_and.h"

#include <gtest/gtest.h>

#include "engine/base/text.h"
#include "engine/pattern/pattern_file.h"
#include "tests/support/naive_matcher.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

BitParallelPlan plan_of(std::string_view line, const NfaOptions& options = {}) {
    return plan_bit_parallel(compile_nfa(regex(line), options).value().nfa);
}

Offsets ends(const BitParallelPlan& plan, const Job& job, PatternId pattern = 0) {
    ShiftAndScratch scratch;
    std::vector<Hit> hits;
    scan_job(plan, job, scratch, hits);
    Offsets found;
    for (const Hit& hit : hits) EXPECT_TRUE(hit.pattern != pattern || found.insert(hit.end).second);
    return found;
}

// The paper prints 0010 for B, which is a slip.
TEST(BitParallelPlan, HasThePapersMasks) {
    const BitParallelPlan plan = plan_of("/AB[AB]C/");
    EXPECT_EQ(plan.masks[plan.rows['A']], 0b0101U);
    EXPECT_EQ(plan.masks[plan.rows['B']], 0b0110U);
    EXPECT_EQ(plan.masks[plan.rows['C']], 0b1000U);
    EXPECT_EQ(plan.words[0].start, 0b0001U);
    EXPECT_EQ(plan.words[0].accepting, 0b1000U);
    EXPECT_TRUE(plan.jumps.empty());
    EXPECT_EQ(comparator(plan, 2), ByteSet::of("AB"));
}

TEST(ShiftAnd, GoesWrongWhenAnEntryOfItsPlanDoes) {
    const BitParallelPlan sound = plan_of("/ab+c?d{4}(?=.*e)/", {.count_from = 4});
    const std::string text = "abbdddd e" + std::string(40, '-') + "abcdddde" + std::string(40, '-');
    const Job job{.bytes = as_bytes(text)};
    ASSERT_EQ(ends(sound, job), (Offsets{7, 56}));
    using Damage = void (*)(BitParallelPlan&);
    for (const Damage damage : std::initializer_list<Damage>{
             [](auto& plan) { plan.masks[plan.rows['b']] = 0; },
             [](auto& plan) { plan.words[0].shift ^= 0b10; },
             [](auto& plan) { plan.words[0].loop = 0; },
             [](auto& plan) { plan.jumps[0].to = 0; },
             [](auto& plan) { ++plan.counters[0].min, ++plan.counters[0].max; },
             [](auto& plan) { plan.guards[0].negative = true; },
             [](auto& plan) { plan.look_aheads[0].masks[plan.look_aheads[0].rows['e']] = 0; },
         }) {
        BitParallelPlan plan = sound;
        damage(plan);
        EXPECT_NE(ends(plan, job), ends(sound, job));
    }
}

TEST(ShiftAnd, TakesOnlyWhatLooksPastACutToHold) {
    const auto at_cuts = [](std::string_view line, std::string_view text) {
        return ends(plan_of(line),
                    {.bytes = as_bytes(text), .starts_buffer = false, .ends_buffer = false});
    };
    EXPECT_EQ(at_cuts("/\\ba\\b/", "a aa a"), (Offsets{1, 6}));
    EXPECT_EQ(at_cuts("/^a/", "aa"), Offsets{});
    EXPECT_EQ(at_cuts("/^a/m", "aa"), Offsets{1});
    EXPECT_EQ(at_cuts("/a$/", "aa"), Offsets{2});
    EXPECT_EQ(at_cuts("/a(?=bc)/", "ab ab"), Offsets{4});
    EXPECT_EQ(at_cuts("/a(?!bc)/", "abcab"), Offsets{4});
}

// The default engine runs each regex alone, with few counters and guards. A circuit has them all in
// one row.
TEST(ShiftAnd, RunsAMergedSetWithEveryOption) {
    Dice dice(6);
    for (int round = 0; round < (full_sweep() ? 3000 : 60) && !HasFailure(); ++round) {
        const NfaOptions options{.expand_look_ahead = dice.one_in(2) ? 0U : 4U,
                                 .count_from = dice.one_in(3) ? unbounded : 2U};
        std::vector<Pattern> patterns(1 + dice.below(12));
        std::vector<PatternNfa> nfas;
        std::vector<NfaPart> parts;
        nfas.reserve(patterns.size());
        for (Pattern& pattern : patterns) {
            pattern = random_regex(dice, {.longest_repeat = 8});
            nfas.push_back(compile_nfa(pattern, options).value());
            parts.push_back({&nfas.back().nfa, static_cast<PatternId>(parts.size())});
        }
        const BitParallelPlan plan = plan_bit_parallel(merge_nfas(parts));
        for (PatternId id = 0; id < patterns.size(); ++id) {
            const Node tree = parse_pattern(patterns[id]).value();
            const std::string text =
                text_for(tree, dice) + random_text(dice, random_regex_alphabet, 60, 9);
            const Offsets found = ends(plan, {.bytes = as_bytes(text)}, id);
            const Offsets expected = naive_match_ends(tree, text);
            EXPECT_TRUE(nfas[id].reason.empty() ? found == expected
                                                : std::ranges::includes(found, expected))
                << to_string(patterns[id]) << " in " << printable(text);
        }
    }
}

}  // namespace
}  // namespace fyke
