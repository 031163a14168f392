// What is particular to each plan. That the engines find the right matches in general is for the
// conformance suite.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <set>

#include "engine/backends/engines.h"
#include "engine/backends/mnfau_emulator.h"
#include "engine/backends/nfa_split_emulator.h"
#include "engine/backends/plan_matcher.h"
#include "engine/backends/set_plans.h"
#include "engine/backends/systolic_emulator.h"
#include "engine/plan/nfa_split/collisions.h"
#include "engine/plan/nfa_split/overlap.h"

namespace fyke {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using testing::SizeIs;
using Ends = std::vector<MatchEnd>;

std::vector<Pattern> regexes(const std::vector<std::string>& texts) {
    std::vector<Pattern> patterns;
    patterns.reserve(texts.size());
    for (const std::string& text : texts)
        patterns.push_back({Pattern::Kind::regex, text, {.dot_all = true}});
    return patterns;
}

Nfa nfa_of(const std::vector<std::string>& texts) {
    std::vector<Nfa> nfas;
    for (const Pattern& pattern : regexes(texts)) nfas.push_back(compile_nfa(pattern).value().nfa);
    std::vector<NfaPart> parts;
    for (std::uint32_t id = 0; id < nfas.size(); ++id) parts.push_back({&nfas[id], id});
    return merge_nfas(parts);
}

template <typename Plan>
std::unique_ptr<Matcher> matcher_of(const SetPlan<Plan>& planned) {
    PatternSet set{std::vector<Pattern>(planned.placements.size()), {{}}};
    for (PatternId id = 0; id < set.patterns.size(); ++id) set.groups[0].push_back(id);
    return plan_matcher(planned.plan, set, planned.placements);
}

Ends scan(const Matcher& matcher, std::string_view text) {
    const Job job{.bytes = as_bytes(text)};
    const auto scanner = matcher.open();
    scanner->submit({&job, 1});
    std::vector<Hit> hits;
    scanner->collect(hits, Wait::yes);
    Ends ends;
    for (const Hit& hit : hits) ends.push_back({hit.pattern, hit.end});
    std::ranges::sort(ends);
    return ends;
}

template <typename Plan>
Ends scan(const SetPlan<Plan>& planned, std::string_view text) {
    return scan(*matcher_of(planned), text);
}

std::string random_text(std::mt19937& random, std::string_view alphabet, std::size_t length) {
    std::string text;
    while (text.size() < length) text += alphabet[random() % alphabet.size()];
    return text;
}

// The paper's own way: determinise, and pair off the members of each subset.
std::vector<std::set<StateId>> collisions_by_subsets(const Nfa& nfa, std::string_view alphabet) {
    using Subset = std::set<StateId>;
    std::vector<Subset> with(nfa.states.size());
    std::set<Subset> seen;
    std::vector<Subset> pending;
    const auto step = [&](Subset enabled, Places here) {
        for (StateId id = 0; id < nfa.states.size(); ++id)
            if ((nfa.states[id].start & here) != 0) enabled.insert(id);
        for (const std::uint8_t byte : as_bytes(alphabet)) {
            Subset active = enabled;
            std::erase_if(active, [&](StateId id) { return !nfa.states[id].bytes.has(byte); });
            if (seen.insert(active).second) pending.push_back(active);
        }
    };
    step({}, place::buffer_edge);
    step({}, place::cut);
    while (!pending.empty()) {
        const Subset active = std::move(pending.back());
        pending.pop_back();
        Subset enabled;
        for (const StateId id : active) {
            with[id].insert(active.begin(), active.end());
            with[id].erase(id);
            enabled.insert(nfa.states[id].next.begin(), nfa.states[id].next.end());
        }
        step(enabled, place::inside);
    }
    return with;
}

std::vector<std::string> colliding_regexes(std::mt19937& random) {
    const std::vector<std::string> pieces{"a", "b", "c", "[ab]", "a+", "b?", ".*", "(ab|c)+"};
    std::vector<std::string> texts(3);
    for (std::string& text : texts) {
        if (random() % 3 == 0) text = "^";
        for (int piece = 0; piece < 4; ++piece) text += pieces[random() % pieces.size()];
    }
    return texts;
}

TEST(NfaSplit, TheProductFindsTheCollisionsThatDeterminisingFinds) {
    std::mt19937 random(1);
    for (int round = 0; round < 100; ++round) {
        const auto texts = colliding_regexes(random);
        const Nfa nfa = nfa_of(texts);
        std::vector<std::set<StateId>> found;
        for (const auto& row : find_collisions(nfa).with)
            found.emplace_back(row.begin(), row.end());
        ASSERT_EQ(found, collisions_by_subsets(nfa, "abcx")) << testing::PrintToString(texts);
    }
}

TEST(NfaSplit, AProductThatIsCutShortHidesNoCollision) {
    std::mt19937 random(3);
    int partly_given_up = 0;
    for (int round = 0; round < 100; ++round) {
        const Nfa nfa = nfa_of(colliding_regexes(random));
        const Collisions exact = find_collisions(nfa);
        const Collisions rough = find_collisions(nfa, random() % 100);
        const auto chosen = collision_free_set(rough, std::vector<bool>(nfa.states.size(), true));
        for (const StateId id : chosen)
            ASSERT_EQ(std::ranges::find_first_of(chosen, exact.with[id]), chosen.end()) << round;
        partly_given_up += !chosen.empty() && rough.given_up != exact.given_up;
    }
    EXPECT_GT(partly_given_up, 5);
}

TEST(NfaSplit, RowsOverlapWithoutSharingAnEntryOrACode) {
    const std::vector rows{ByteSet::of('a'), ByteSet::of("ac"), ByteSet{}, ByteSet::of('a')};
    const RowCodes placed = overlap_rows(rows);
    EXPECT_EQ(placed.bits, 9);
    // Addresses 1, then 0 and 2, then none, then 3.
    EXPECT_THAT(placed.codes, ElementsAre(513 - 'a', 512 - 'a', 256, 515 - 'a'));
}

TEST(NfaSplit, TheExampleOfTheDocs) {
    const auto planned = plan_nfa_split_set(regexes({"abc.*de"}));
    const NfaSplitPlan& plan = planned.plan.b;
    ASSERT_THAT(plan.units, SizeIs(1));
    EXPECT_THAT(plan.units[0].states, ElementsAre(0, 1, 2, 4, 5));
    EXPECT_THAT(plan.flip_flops, SizeIs(3));
    std::vector<std::pair<char, unsigned>> table;
    for (const auto& entry : plan.units[0].table) table.emplace_back(entry.symbol, entry.next);
    EXPECT_THAT(table, ElementsAre(Pair('e', 256), Pair('d', 411), Pair('c', 413), Pair('b', 415)));
    EXPECT_EQ(scan(planned, "de abc abde"), (Ends{{0, 11}}));
}

TEST(NfaSplit, ClarkHasAFlipFlopForEachStateAndALineForEachSet) {
    const auto planned = plan_nfa_split_set(regexes({"abab", "ba[0-9]"}), {.units = 0});
    EXPECT_THAT(planned.plan.b.units, IsEmpty());
    EXPECT_THAT(planned.plan.b.flip_flops, SizeIs(7));
    EXPECT_THAT(planned.plan.b.decoder, SizeIs(3));
}

TEST(NfaSplit, AnyNumberOfUnitsGivesTheSameHits) {
    std::mt19937 random(2);
    std::vector<std::string> texts(60);
    for (std::string& text : texts)
        text = random_text(random, "ab", 3) + ".?" + random_text(random, "ab", 9);
    const std::string text = random_text(random, "ab", 2000);
    const Ends expected = scan(plan_nfa_split_set(regexes(texts), {.units = 0}), text);
    ASSERT_GT(expected.size(), 20);
    for (unsigned units = 1; units <= max_units; ++units) {
        const auto planned = plan_nfa_split_set(regexes(texts), {.units = units});
        EXPECT_THAT(planned.plan.b.units, SizeIs(units));
        EXPECT_EQ(scan(planned, text), expected) << units;
    }
}

TEST(NfaSplit, AHugeProductStillLeavesAUnit) {
    const auto planned = plan_nfa_split_set(regexes({"x.{4000}", "y.{4000}", "needle"}));
    EXPECT_THAT(planned.plan.b.units, SizeIs(1));
    EXPECT_EQ(scan(planned, "xy" + std::string(3994, '-') + "needle"),
              (Ends{{0, 4001}, {1, 4002}, {2, 4002}}));
}

TEST(NfaSplit, GoesWrongWithACorruptEntry) {
    const auto planned = plan_nfa_split_set(regexes({"needle"}));
    ASSERT_EQ(scan(planned, "needle"), (Ends{{0, 6}}));

    auto corrupt = planned;
    auto& table = corrupt.plan.b.units.at(0).table;
    std::ranges::find(table, 'l', &NfaSplitPlan::Entry::symbol)->next = NfaSplitPlan::idle;
    EXPECT_THAT(scan(corrupt, "needle"), IsEmpty());
}

TEST(Clark, GoesWrongWithACorruptDecoderLine) {
    auto planned = plan_nfa_split_set(regexes({"needle"}), {.units = 0});
    planned.plan.b.decoder.at(planned.plan.b.flip_flops.at(1).line).add('o');
    EXPECT_EQ(scan(planned, "noodle"), (Ends{{0, 6}}));
}

TEST(Mnfau, ThePapersExample) {
    const auto planned = plan_mnfau_set(regexes({"A+[AB]{3}C"}));
    EXPECT_EQ(scan(planned, "AABAC"), (Ends{{0, 5}}));
    EXPECT_THAT(scan(planned, "BABAC"), IsEmpty());

    // A search has no use for the loop on the first state. The anchor keeps it, as in Figure 5.
    const MnfauPlan plan = plan_mnfau(nfa_of({"^A+[AB]{3}C"}));
    const ByteSet ab = ByteSet::of("AB");
    EXPECT_THAT(plan.strings, ElementsAre(ClassString{ByteSet::of('A')},
                                          ClassString{ab, ab, ab, ByteSet::of('C')}));
    ASSERT_THAT(plan.nodes, SizeIs(2));
    EXPECT_THAT(plan.nodes[0].sources, ElementsAre(0));
    EXPECT_THAT(plan.nodes[1].sources, ElementsAre(0));
    EXPECT_EQ(plan.nodes[1].length, 4);
}

TEST(Mnfau, PlainStringsMakeTheClassicDfa) {
    std::vector<ClassString> strings;
    for (const std::string_view word : {"he", "she", "his", "hers"}) {
        strings.emplace_back();
        for (const std::uint8_t byte : as_bytes(word)) strings.back().push_back(ByteSet::of(byte));
    }
    EXPECT_FALSE(build_aho_corasick(strings, 9));
    const AhoCorasick dfa = build_aho_corasick(strings, 10).value();
    std::uint32_t state = 0;
    for (const std::uint8_t byte : as_bytes("ushe")) state = dfa.next[state][byte];
    EXPECT_THAT(dfa.decoder[dfa.word[state]], ElementsAre(0, 1));
}

TEST(Mnfau, AWideRepeatIsOneNode) {
    const auto planned = plan_mnfau_set(regexes({"key[^;]{1000,1002}"}));
    EXPECT_THAT(planned.plan.b.nodes, SizeIs(2));
    EXPECT_EQ(scan(planned, "key" + std::string(1010, '-')),
              (Ends{{0, 1003}, {0, 1004}, {0, 1005}}));
    EXPECT_THAT(scan(planned, "key;" + std::string(1010, '-')), IsEmpty());
}

TEST(Mnfau, BreaksStringsWhoseDfaWouldExplode) {
    std::string regex = "a";
    for (int pair = 0; pair < 20; ++pair) regex += "[ab][abc]";
    const auto planned = plan_mnfau_set(regexes({regex}));
    EXPECT_LT(planned.plan.b.dfa.next.size(), 100);
    EXPECT_EQ(scan(planned, "ba" + std::string(41, 'b')), (Ends{{0, 42}}));
}

TEST(Mnfau, GoesWrongWithACorruptEntry) {
    const auto planned = plan_mnfau_set(regexes({"needle"}));
    ASSERT_THAT(scan(planned, "xeedle"), IsEmpty());

    auto bad_dfa = planned;
    bad_dfa.plan.b.dfa.next[0]['x'] = planned.plan.b.dfa.next[0]['n'];
    EXPECT_EQ(scan(bad_dfa, "xeedle"), (Ends{{0, 6}}));

    auto bad_decoder = planned;
    bad_decoder.plan.b.dfa.decoder.at(1).clear();
    EXPECT_THAT(scan(bad_decoder, "needle"), IsEmpty());
}

TEST(Systolic, FollowsThePapersTrace) {
    using Cell = SystolicPlan::Cell;
    using enum SystolicPlan::Repeat;
    const SystolicPlan plan = plan_systolic(nfa_of({"^a?b*.c"})).value();
    EXPECT_THAT(plan.cells,
                ElementsAre(Cell{.character = 'a', .repeat = optional, .start = place::buffer_edge},
                            Cell{.character = 'b', .repeat = star},
                            Cell{.compare = SystolicPlan::Compare::any},
                            Cell{.character = 'c', .reports = true}));

    using enum SystolicEvent::Kind;
    const std::vector<SystolicEvent> figure_4{
        {1, 0, match},    {2, 1, mismatch}, {3, 1, match}, {3, 2, match},    {4, 1, match},
        {4, 2, match},    {5, 1, mismatch}, {5, 2, match}, {5, 3, mismatch}, {6, 2, match},
        {6, 3, mismatch}, {7, 3, mismatch}, {8, 3, match}, {9, 3, output}};
    EXPECT_EQ(trace_systolic(plan, as_bytes("abbac")), figure_4);
}

TEST(Systolic, ExpandsUnionsAsThePaperDoes) {
    const auto planned = plan_systolic_set(regexes({"^a*.(bc|d?)e"}));
    EXPECT_THAT(planned.plan.b.cells, SizeIs(5 + 4));  // a*.bce and a*.d?e
    EXPECT_EQ(scan(planned, "aaxbce"), (Ends{{0, 6}}));
    EXPECT_EQ(scan(planned, "xe"), (Ends{{0, 2}}));
}

TEST(Systolic, TakesLiteralsFirstUntilTheArrayIsFull) {
    const auto planned = plan_systolic_set(
        std::vector<Pattern>{{Pattern::Kind::regex, "a.c"},
                             {Pattern::Kind::literal, std::string(2000, 'x')},
                             {Pattern::Kind::literal, std::string(49, 'y')},
                             {Pattern::Kind::literal, std::string(48, 'z'), {.caseless = true}}});
    EXPECT_THAT(planned.plan.b.cells, SizeIs(2048));
    EXPECT_EQ(planned.placements[0].fidelity, Fidelity::declined);
    EXPECT_EQ(planned.placements[2].reason,
              "it needs 49 cells, and 48 of the array's 2048 are left");
    EXPECT_EQ(scan(planned, std::string(2000, 'x') + std::string(48, 'Z')),
              (Ends{{1, 2000}, {3, 2048}}));
}

TEST(Systolic, SaysWhatNoCellCanDo) {
    const auto planned = plan_systolic_set(regexes({"x(ab)+", "x\\d+", "[ab]{64}"}));
    EXPECT_THAT(planned.placements[0].reason, HasSubstr("not a group"));
    EXPECT_THAT(planned.placements[1].reason, HasSubstr("cannot repeat [0-9]"));
    EXPECT_THAT(planned.placements[2].reason, HasSubstr("does not fit"));
    EXPECT_THAT(planned.plan.b.cells, IsEmpty());
}

TEST(Systolic, GoesWrongWithACorruptCell) {
    auto planned = plan_systolic_set(regexes({"needle"}));
    ASSERT_THAT(scan(planned, "nedle"), IsEmpty());
    planned.plan.b.cells.at(1).repeat = SystolicPlan::Repeat::optional;
    EXPECT_EQ(scan(planned, "nedle"), (Ends{{0, 5}}));
}

TEST(SetPlans, DeclineWhatIsPastTheirLimits) {
    const auto planned = plan_nfa_split_set(regexes({"a{11}", "b{10}", "(", "c{6}", "d{5}"}),
                                            {.pattern_states = 10, .set_states = 15});
    EXPECT_EQ(planned.placements[0].reason, "it needs 11 states, and one pattern may have 10");
    EXPECT_EQ(planned.placements[2].fidelity, Fidelity::declined);
    EXPECT_EQ(planned.placements[3].reason, "it needs 6 states, and 5 of the plan's 15 are left");
    EXPECT_EQ(planned.states, 15);
}

TEST(Engines, NameTheChoicesForAWrongName) {
    EXPECT_THAT(find_engine("dfa").error(), HasSubstr("bitparallel, nfa-split, mnfau, systolic"));
    EXPECT_EQ(find_engine("nfa-split", "mnfau").error(),
              "the nfa-split engine has no architecture 'mnfau'; it has nfa-split, clark");
}

// The wrapper around each plan.
std::vector<std::unique_ptr<Matcher>> wrapped(const std::vector<std::string>& texts,
                                              LookAheadForm form) {
    const std::vector<Pattern> patterns = regexes(texts);
    std::vector<std::unique_ptr<Matcher>> matchers;
    matchers.push_back(matcher_of(plan_nfa_split_set(patterns, {.form = form, .units = 0})));
    matchers.push_back(matcher_of(plan_nfa_split_set(patterns, {.form = form})));
    matchers.push_back(matcher_of(plan_mnfau_set(patterns, {.form = form})));
    matchers.push_back(matcher_of(plan_systolic_set(patterns, {.form = form})));
    return matchers;
}

TEST(LookAhead, ThePapersExampleInBothForms) {
    const std::vector<std::string> texts{"collar(?=blue)b", "collar(?!blue)b"};
    for (const auto& matcher : wrapped(texts, LookAheadForm::ends))
        EXPECT_EQ(scan(*matcher, "collarblue collarbone"), (Ends{{0, 7}, {1, 18}}));
    for (const auto& matcher : wrapped(texts, LookAheadForm::starts))
        EXPECT_EQ(scan(*matcher, "collarblue collarbone"), (Ends{{0, 0}, {1, 11}}));
}

TEST(LookAhead, SeveralInOnePatternAreNotExpanded) {
    const std::vector<std::string> texts{"<(?=[^>]*a)(?![^>]*b)[^>]*>(?!c)"};
    const auto planned = plan_nfa_split_set(regexes(texts));
    EXPECT_THAT(planned.plan.wiring.negative, SizeIs(3));
    const std::string_view text = "<xa> <ab> <x> <a>c <a>";
    for (const auto& matcher : wrapped(texts, LookAheadForm::ends))
        EXPECT_EQ(scan(*matcher, text), (Ends{{0, 4}, {0, 22}}));
    for (const auto& matcher : wrapped(texts, LookAheadForm::starts))
        EXPECT_EQ(scan(*matcher, text), (Ends{{0, 0}, {0, 19}}));
}

TEST(LookAhead, GoesWrongWithACorruptMatcherA) {
    auto planned = plan_systolic_set(regexes({"collar(?=blue)b"}));
    planned.plan.a.cells.at(2).character = 'x';
    EXPECT_THAT(scan(planned, "collarblue"), IsEmpty());
    EXPECT_EQ(scan(planned, "collarbxue"), (Ends{{0, 7}}));
}

}  // namespace
}  // namespace fyke
