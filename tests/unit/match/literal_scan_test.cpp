#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "engine/backends/engines.h"
#include "engine/base/text.h"
#include "engine/match/bitparallel.h"
#include "engine/match/literal_keys.h"

namespace fyke {
namespace {

std::vector<Hit> hits_by_comparing(const PatternSet& set, std::string_view text) {
    std::vector<Hit> hits;
    for (const PatternId id : set.groups[0]) {
        const Pattern& literal = set.patterns[id];
        for (std::size_t end = literal.text.size(); end <= text.size(); ++end) {
            const auto there = text.substr(end - literal.text.size(), literal.text.size());
            if (literal.flags.caseless ? equal_ignoring_case(there, literal.text)
                                       : there == literal.text)
                hits.push_back({7, id, static_cast<std::uint32_t>(end)});
        }
    }
    return hits;
}

std::vector<Hit> hits_by_scanning(const Matcher& matcher, std::string_view text) {
    // A block of just this size, so that the sanitizer sees any read outside it.
    const std::vector<std::uint8_t> bytes(text.begin(), text.end());
    const std::vector<Job> jobs{{.bytes = bytes, .tag = 7}};
    const auto scanner = matcher.open();
    scanner->submit(jobs);
    std::vector<Hit> hits;
    scanner->collect(hits, Wait::yes);
    std::ranges::sort(hits);
    return hits;
}

// The alphabet has letters of both cases, and other bytes that differ in the case bit alone.
std::string random_text(std::mt19937& random, std::size_t length) {
    constexpr std::string_view alphabet("aAbB\0 \xC1\xE1@`", 10);
    std::string text(length, ' ');
    for (char& byte : text) byte = alphabet[random() % alphabet.size()];
    const bool is_one_run = random() % 8 == 0;
    return is_one_run ? std::string(length, text[0]) : text;
}

void expect_exact(const Engine& engine) {
    std::mt19937 random(1);
    for (const std::size_t count : {0U, 1U, 2U, 9U, 40U, 300U, 600U, 1000U}) {
        PatternSet set{.patterns = {}, .groups = {{}}};
        for (PatternId id = 0; id < count; ++id) {
            const std::size_t length = 1 + random() % (random() % 2 == 0 ? 6 : 40);
            set.patterns.push_back(
                {.text = random_text(random, length), .flags = {.caseless = random() % 2 == 0}});
            set.groups[0].push_back(id);
        }
        const auto matcher = engine.compile(set);
        ASSERT_TRUE(matcher) << matcher.error();
        for (std::size_t length = 0; length < 1200; length += length < 70 ? 1 : 221) {
            std::string text;
            while (text.size() < length)
                text += count > 0 && random() % 2 == 0
                            ? set.patterns[random() % count].text
                            : random_text(random, random() % 8 == 0 ? 70 : 3);
            text.erase(0, text.size() - length);
            ASSERT_EQ(hits_by_scanning(**matcher, text), hits_by_comparing(set, text))
                << count << " literals in " << printable(text);
        }
    }
}

TEST(LiteralScan, ABatchHasTheHitsOfItsJobs) {
    std::mt19937 random(2);
    PatternSet set{.patterns = {}, .groups = {{}, {}}};
    for (PatternId id = 0; id < 600; ++id) {
        set.patterns.push_back({.text = random_text(random, 3 + random() % 12)});
        set.groups[id < 30 ? 0 : 1].push_back(id);
    }
    std::vector<std::string> texts(200);
    std::vector<Job> jobs;
    for (std::string& text : texts) {
        text = random_text(random, random() % (random() % 10 == 0 ? 9000 : 100));
        jobs.push_back({.group = random() % 20 == 0 ? 1U : 0U,
                        .bytes = as_bytes(text),
                        .tag = static_cast<std::uint32_t>(jobs.size())});
    }
    const auto hits_with = [&](Simd simd) {
        const auto matcher = bitparallel_engine(simd).compile(set).value();
        const auto scanner = matcher->open();
        scanner->submit(jobs);
        std::vector<Hit> hits;
        scanner->collect(hits, Wait::yes);
        EXPECT_TRUE(std::ranges::is_sorted(hits, {}, &Hit::tag));
        std::ranges::sort(hits);
        return hits;
    };
    const std::vector<Hit> expected = hits_with(Simd::portable);
    EXPECT_GT(expected.size(), 100);
    EXPECT_EQ(hits_with(best_simd()), expected);
}

TEST(LiteralScan, AKeyLeavesOutPaddingAndWhatManyLiteralsShare) {
    KeyChooser keys(20);
    const std::string padded = "\x9A\xC3key!" + std::string(12, '\0');
    const std::string run(20, 'A');
    for (char name = 'a'; name < 's'; ++name)
        keys.add(as_bytes("/" + std::string(2, name) + "/7" + name + ".do HTTP/1.1"));
    keys.add(as_bytes(padded));
    keys.add(as_bytes(run));
    EXPECT_GE(keys.tail(as_bytes(padded), 8), 10);
    EXPECT_GE(keys.tail(as_bytes("/cc/7c.do HTTP/1.1"), 8), 9);
    EXPECT_EQ(keys.tail(as_bytes(run), 8), 0);
}

TEST(LiteralScan, PortableIsExact) { expect_exact(bitparallel_engine(Simd::portable)); }

TEST(LiteralScan, Avx2IsExact) {
    if (best_simd() < Simd::avx2) GTEST_SKIP() << "this processor has no AVX2";
    expect_exact(bitparallel_engine(Simd::avx2));
}

TEST(LiteralScan, Avx512IsExact) {
    if (best_simd() < Simd::avx512) GTEST_SKIP() << "this processor has no AVX-512 VBMI2";
    expect_exact(bitparallel_engine(Simd::avx512));
}

TEST(LiteralScan, HyperscanAgrees) {
    const auto engine = find_engine("hyperscan");
    if (!engine) GTEST_SKIP() << engine.error();
    expect_exact(*engine);
}

}  // namespace
}  // namespace fyke
