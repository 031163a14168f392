#include "engine/match/regex.h"

#include <gtest/gtest.h>

#include "engine/base/text.h"
#include "engine/match/pcre.h"
#include "engine/pattern/pattern_file.h"
#include "tests/support/naive_matcher.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

using Kind = RegexAnswer::Kind;

// A subject that arrives in pieces, of which only the last is in memory.
struct Stream {
    explicit Stream(const Pattern& pattern) : regex(Regex::compile(pattern).value()) {}

    RegexAnswer add(std::string_view piece, bool ends = false, std::size_t from = 0) {
        const std::size_t origin = std::exchange(size, size + piece.size());
        return regex.resume({as_bytes(piece), origin, from, ends}, state, scratch);
    }

    Regex regex;
    RegexScratch scratch;
    std::vector<std::uint64_t> state = std::vector<std::uint64_t>(regex.state_size());
    std::size_t size = 0;
};

// `ends` are those of the true matches.
void expect_sound(const RegexAnswer& answer, const Offsets& ends) {
    if (answer.kind == Kind::match) {
        ASSERT_FALSE(ends.empty());
        EXPECT_EQ(answer.end, *ends.begin());
    } else if (!ends.empty()) {
        ASSERT_EQ(answer.kind, Kind::maybe);
        EXPECT_LE(answer.end, *ends.begin());
    }
}

void for_random_cases(auto check) {
    Dice dice(4);
    for (int round = 0; round < (full_sweep() ? 20'000 : 400); ++round) {
        const std::size_t longest = round % 4 == 0 ? 90 : 3;
        const Pattern pattern = random_regex(dice, {.longest_repeat = longest});
        const Node tree = parse_pattern(pattern).value();
        Stream stream(pattern);
        for (int count = 0; count < 6 && !testing::Test::HasFailure(); ++count) {
            std::string text = random_text(dice, random_regex_alphabet, 3 * longest, longest);
            if (count % 2 == 0) text += text_for(tree, dice);
            const std::size_t from = dice.one_in(2) ? 0 : dice.below(text.size() + 1);
            SCOPED_TRACE(to_string(pattern) + " from " + std::to_string(from) + " in " +
                         printable(text));
            check(stream, tree, std::string_view(text), from, dice);
        }
    }
}

TEST(Regex, FindsTheEarliestEnd) {
    for_random_cases(
        [](Stream& stream, const Node& tree, std::string_view text, std::size_t from, Dice&) {
            const auto answer =
                stream.regex.search({.bytes = as_bytes(text), .from = from}, stream.scratch);
            expect_sound(answer, naive_match_ends(tree, text, from));
            EXPECT_TRUE(answer.kind != Kind::maybe || !stream.regex.exact() || from > 0);
        });
}

TEST(Regex, ResumesAsThoughItSawTheWholeSubject) {
    for_random_cases(
        [](Stream& stream, const Node& tree, std::string_view text, std::size_t from, Dice& dice) {
            std::ranges::fill(stream.state, 0);
            const Offsets in_the_end = naive_match_ends(tree, text, from);
            for (std::size_t done = 0, size = from; size <= text.size();
                 size += 1 + dice.below(1 + size / 4)) {
                const RegexSubject subject{as_bytes(text.substr(done, size - done)), done, from};
                const auto answer = stream.regex.resume(subject, stream.state, stream.scratch);
                expect_sound(answer, naive_match_ends(tree, text.substr(0, size), from));
                EXPECT_TRUE(answer.kind != Kind::never || in_the_end.empty());
                const auto open =
                    stream.regex.resume({{}, size, from, false}, stream.state, stream.scratch);
                EXPECT_TRUE(open.kind != Kind::match || in_the_end.contains(open.end));
                done = size;
            }
        });
}

TEST(Regex, SaysMaybeWheneverPcreWouldMatch) {
    Dice dice(5);
    for (int round = 0; round < (full_sweep() ? 20'000 : 400); ++round) {
        const Pattern pattern = random_regex(dice, {.backtracking = true});
        const std::string text = text_for(parse_pattern(pattern).value(), dice) +
                                 random_text(dice, random_regex_alphabet, 6);
        SCOPED_TRACE(to_string(pattern) + " in " + printable(text));
        Stream stream(pattern);
        bool matched = false;
        for (std::size_t size = 1; size <= text.size(); ++size) {
            const auto pcre = pcre_match_ends(pattern, as_bytes(text).first(size), 100'000).value();
            if (!pcre.complete) break;
            const RegexAnswer answer = stream.add(text.substr(size - 1, 1), true);
            expect_sound(answer, {pcre.ends.begin(), pcre.ends.end()});
            EXPECT_TRUE(pcre.ends.empty() || matched || answer.kind == Kind::match || answer.news);
            matched = !pcre.ends.empty();
        }
    }
}

TEST(Regex, GivesUpOnAnAnchoredRegexAtOnce) {
    Stream stream(regex("/^GET /"));
    EXPECT_EQ(stream.add("GE").kind, Kind::not_yet);
    EXPECT_EQ(stream.add("M").kind, Kind::never);
    EXPECT_EQ(stream.add("GET ").kind, Kind::never);
    EXPECT_EQ(stream.regex.state_size(), 3U);
}

TEST(Regex, LetsTheCallerSayWhereTheSubjectEnds) {
    Stream stream(regex("/\\.php$/"));
    EXPECT_EQ(stream.add("/a.php").kind, Kind::not_yet);
    EXPECT_EQ(stream.add("", true).kind, Kind::match);
    EXPECT_EQ(stream.add("3", true).kind, Kind::not_yet);
}

TEST(Regex, HasNewsOfABackReferenceOnlyWithANewEnd) {
    Stream stream(regex("/(['\"])x\\1/"));
    EXPECT_TRUE(stream.add("'x\"").news);
    const RegexAnswer later = stream.add("...");
    EXPECT_EQ(later.kind, Kind::maybe);
    EXPECT_FALSE(later.news);
    EXPECT_TRUE(stream.add("'x'").news);
}

TEST(Regex, IsUnsureWhenTheByteBehindHasSlidOut) {
    RegexScratch scratch;
    const RegexSubject subject{.bytes = as_bytes("cat"), .origin = 9, .from = 9};
    EXPECT_EQ(Regex::compile(regex("/\\bcat/"))->search(subject, scratch).kind, Kind::maybe);
    EXPECT_EQ(Regex::compile(regex("/cat/"))->search(subject, scratch).end, 12U);
    EXPECT_EQ(Regex::compile(regex("/^cat/"))->search(subject, scratch).kind, Kind::never);
}

TEST(Regex, CountsALongRepeatInOneWord) {
    Stream stream(regex("/^USER [^\\n]{1024}/m"));
    EXPECT_EQ(stream.regex.plan().words.size(), 1U);
    EXPECT_EQ(stream.add("USER " + std::string(1023, 'x') + "\nUSER ").kind, Kind::not_yet);
    EXPECT_EQ(stream.add(std::string(1023, 'x')).kind, Kind::not_yet);
    EXPECT_EQ(stream.add("xx").end, 1034U + 1024U);
}

TEST(PcreMatchEnds, ListsEveryEndOrSaysThatItCouldNot) {
    const auto ends = pcre_match_ends(regex("/(a+)\\1 # twice/x"), as_bytes("aaab"), 1000).value();
    EXPECT_EQ(ends.ends, (std::vector<std::size_t>{2, 3}));
    EXPECT_TRUE(ends.complete);
    EXPECT_FALSE(
        pcre_match_ends(regex("/(a+)+\\1b/"), as_bytes(std::string(40, 'a')), 1000)->complete);
}

}  // namespace
}  // namespace fyke
