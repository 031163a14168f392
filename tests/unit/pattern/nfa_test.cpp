// The shape of NFAs, and what is derived from a regex. The conformance suite tests what they match.
#include "engine/pattern/nfa.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/pattern/literals.h"
#include "engine/pattern/pattern_file.h"
#include "engine/pattern/relative.h"
#include "tests/support/naive_matcher.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

Nfa merged(const std::vector<Pattern>& patterns) {
    std::vector<Nfa> nfas;
    std::vector<NfaPart> parts;
    nfas.reserve(patterns.size());
    for (const Pattern& pattern : patterns) {
        nfas.push_back(compile_nfa(pattern).value().nfa);
        parts.push_back({&nfas.back(), static_cast<std::uint32_t>(parts.size())});
    }
    return merge_nfas(parts);
}

std::string times(std::string_view piece, int count) {
    std::string text;
    for (; count > 0; --count) text += piece;
    return text;
}

TEST(Nfa, HasAStateForEachByteThatItMustSee) {
    for (const auto& [lines, states] :
         std::initializer_list<std::pair<std::vector<std::string_view>, std::size_t>>{
             {{"/^ab+c/"}, 3},
             {{"/^ab/m"}, 3},
             {{"/\\bab\\b/"}, 4},
             {{"/.*(a|b|c)d/s"}, 2},
             {{"/a\\bb/"}, 0},
             {{"/a{100}/"}, 100},
             {{"/ab\\s+c/", "/ab\\s+d/", "/ab/"}, 5},
             {{"/^ab/m", "/^ac/m", "/ab/"}, 6},
         })
        EXPECT_EQ(merged(regexes(lines)).states.size(), states) << lines.front();
}

TEST(Nfa, KeepsLookAheadAsAGuardAndSharesIt) {
    const Nfa nfa = merged(regexes({"/a(?!bc)b/", "/x(?!bc)./"}));
    ASSERT_EQ(nfa.look_aheads.size(), 1U);
    EXPECT_TRUE(nfa.look_aheads[0].negative);
    EXPECT_EQ(nfa.look_aheads[0].reversed.states[0].bytes, ByteSet::of('c'));
    EXPECT_EQ(nfa.states[1].guard, std::vector<std::uint32_t>{0});
}

TEST(Nfa, SaysWhyItIsASuperset) {
    EXPECT_EQ(compile_nfa(regex("/(a)\\1/"))->reason, "it has a back-reference");
    EXPECT_EQ(compile_nfa(regex("/a++b/"))->reason,
              "it has an atomic group or a possessive repeat");
    EXPECT_EQ(compile_nfa(regex("/(?>ab)(?<!\\W14\\d{8})(?=.*x)/"))->reason, "");
}

// Each would take exponential or quadratic memory if nothing stopped it.
TEST(Nfa, RefusesWhatIsTooLarge) {
    for (const std::string& text : {
             std::string("((a{999}){999}){999}"),
             std::string("(((){999}){999}){999}"),
             times("a?", 3000),
             "(" + times("ab|", 3000) + "c)*",
             std::string("(a(?<=b.{30})|.)*$|^(a(?<=b.{30})|b|c)*x"),
         }) {
        const auto built = compile_nfa(Pattern{Pattern::Kind::regex, text});

        ASSERT_FALSE(built) << text;
        EXPECT_EQ(built.error().message, "it needs more than 100000 states or 1000000 transitions");
    }
}

TEST(Nfa, FallsBackOnAGuardWhereExpandingWouldExplode) {
    const auto built = compile_nfa(regex("/^(a(?=.{24}b)|.)*$/"), {.expand_look_ahead = 32});
    EXPECT_EQ(built.value().nfa.look_aheads.size(), 1U);
}

// Korenek counts 3,888 and 806.
TEST(Nfa, IsAboutAsLargeAsThatOfTheNfaSplitPaper) {
    const auto backdoor = corpus_regexes("patterns/snort-backdoor.pcre");
    if (backdoor.empty()) GTEST_SKIP() << "the shared material is absent";
    EXPECT_NEAR(double(merged(backdoor).states.size()), 3888, 0.15 * 3888);
    EXPECT_NEAR(double(merged(corpus_regexes("patterns/l7-selected.pcre")).states.size()), 806,
                0.15 * 806);
}

TEST(RequiredLiterals, AreTheRarest) {
    for (const auto& [line, expected] : std::initializer_list<std::pair<const char*, const char*>>{
             {"/^GET \\S+\\/admin\\.php/", "\"/admin.php\""},
             {"/User-Agent/i", "\"user-agent\"i"},
             {"/\\.(exe|dll)$/", "\".dll\"\".exe\""},
             {"/x\\d+(foo.*|.*barb)/", "\"barb\"\"foo\""},
             {"/ab+cd/", "\"bcd\""},
             {"/(ab){3}/", "\"ababab\""},
             {"/colou?r/", "\"color\"\"colour\""},
             {"/a(?!long text)b/", "\"ab\""},
             {"/abc|\\d/", ""},
             {"/(abc)?/", ""},
         }) {
        std::string found;
        for (const Pattern& literal : required_literals(regex(line))) found += to_string(literal);
        EXPECT_EQ(found, expected) << line;
    }
}

TEST(RequiredLiterals, AreInEveryMatch) {
    Dice dice(8);
    std::vector<Pattern> patterns =
        corpus_regexes(full_sweep() ? "" : "rules/snort3-community.rules");
    for (int round = 0; round < 1000; ++round)
        patterns.push_back(random_regex(dice, {.assertions = false, .backtracking = true}));
    for (const Pattern& pattern : patterns) {
        const std::vector<Pattern> literals = required_literals(pattern);
        const Node tree = parse_pattern(pattern).value();
        if (any_node(tree,
                     [](const Node& node) { return node.kind == Node::Kind::back_reference; }))
            continue;
        for (int count = 0; count < 4 && !literals.empty(); ++count) {
            const std::string text = text_for(tree, dice);
            ASSERT_TRUE(std::ranges::any_of(
                literals,
                [&](const Pattern& literal) {
                    return (literal.flags.caseless ? lower_case(text) : text).find(literal.text) !=
                           std::string::npos;
                }))
                << to_string(pattern) << " in " << printable(text);
        }
    }
}

TEST(WithoutStart, DropsOnlyWhatSeesTheStart) {
    EXPECT_EQ(without_start(regex("/^\\s*\\ba\\b(?<!xa)b(?<=ab)$/"))->text,
              "[\\x09-\\x0d\\x20]{0,}a\\bb(?<=ab)$");
    EXPECT_EQ(without_start(regex("/a+$/i")).value(), regex("/a+$/i"));
}

TEST(WithoutStart, MatchesWhereverTheRegexDoesInATail) {
    Dice dice(9);
    for (int round = 0; round < (full_sweep() ? 50'000 : 1000); ++round) {
        const Pattern pattern = random_regex(dice);
        const Node tree = parse_pattern(pattern).value();
        const std::string head = random_text(dice, random_regex_alphabet, 3);
        const std::string tail = text_for(tree, dice);
        const auto wider = parse_pattern(without_start(pattern).value());
        ASSERT_TRUE(wider) << to_string(pattern) << ": " << wider.error().message;
        const Offsets found = naive_match_ends(*wider, head + tail);
        for (const std::size_t end : naive_match_ends(tree, tail))
            ASSERT_TRUE(found.contains(head.size() + end))
                << to_string(pattern) << " in " << printable(head + "|" + tail);
    }
}

}  // namespace
}  // namespace fyke
