// Holds every engine to the contract. A new one costs a row in `entrants`.
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <ostream>
#include <set>

#include "engine/backends/engines.h"
#include "tests/conformance/trials.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

struct Entrant {
    std::string_view engine;
    std::string_view architecture{};
    // The least shares of the community rules' regexes and contents on which it is exact by itself.
    std::optional<double> regex_share;  // None if it takes literals only.
    double literal_share;
    bool declines = true;

    friend std::ostream& operator<<(std::ostream& out, const Entrant& entrant) {
        return out << (entrant.architecture.empty() ? entrant.engine : entrant.architecture);
    }
};

constexpr Entrant entrants[] = {
    {.engine = "bitparallel", .regex_share = 0.9, .literal_share = 1, .declines = false},
    {.engine = "nfa-split", .regex_share = 0.9, .literal_share = 1},
    {.engine = "nfa-split", .architecture = "clark", .regex_share = 0.9, .literal_share = 1},
    {.engine = "mnfau", .regex_share = 0.9, .literal_share = 1},
    // It takes what fits in 2,048 cells.
    {.engine = "systolic", .regex_share = 0.02, .literal_share = 0.075},
#ifdef FYKE_HYPERSCAN
    {.engine = "hyperscan", .regex_share = std::nullopt, .literal_share = 1},
#endif
};

constexpr std::string_view community_rules = "rules/snort3-community.rules";

// The distinct contents that are written as plain text. None if the shared material is absent.
std::vector<Pattern> community_literals() {
    const char* shared = std::getenv("FYKE_SHARED");
    if (shared == nullptr) return {};
    std::ifstream file(std::filesystem::path(shared) / "corpus" / community_rules);
    std::set<Pattern> found;
    for (std::string before, text; std::getline(file, text, '"'); before = text)
        if (before.ends_with("content:") && !text.empty() && text.find_first_of("|\\") == text.npos)
            found.insert({Pattern::Kind::literal, text});
    return {found.begin(), found.end()};
}

class EveryEngine : public testing::TestWithParam<Entrant> {
protected:
    static Engine engine() {
        return find_engine(GetParam().engine, GetParam().architecture).value();
    }

    struct Shares {
        double exact;
        double declined;
    };

    static Shares shares_of(const std::vector<Pattern>& patterns) {
        PatternSet set{patterns, {{}}};
        for (PatternId id = 0; id < patterns.size(); ++id) set.groups[0].push_back(id);
        const auto matcher = engine().compile(set).value();
        const auto share = [&](Fidelity fidelity) {
            const auto count =
                std::ranges::count(matcher->own_placements(), fidelity, &Placement::fidelity);
            return static_cast<double>(count) / static_cast<double>(patterns.size());
        };
        return {share(Fidelity::exact), share(Fidelity::declined)};
    }

    static void hold_to(const std::vector<Trial>& trials) {
        for (const Trial& trial : trials) EXPECT_EQ(find_fault(engine(), trial), "");
    }
};

INSTANTIATE_TEST_SUITE_P(Conformance, EveryEngine, testing::ValuesIn(entrants),
                         [](const auto& row) {
                             std::string name = testing::PrintToString(row.param);
                             std::ranges::replace(name, '-', '_');
                             return name;
                         });

TEST_P(EveryEngine, AgreesOnAllShortTexts) { hold_to(exhaustive_trials()); }

TEST_P(EveryEngine, AgreesOnRandomRegexes) { hold_to(random_trials()); }

TEST_P(EveryEngine, AgreesOnLiteralsInOverlappingGroups) { hold_to(literal_trials()); }

TEST_P(EveryEngine, AgreesOnRealRegexes) {
    if (corpus_trials().empty()) GTEST_SKIP() << "the shared material is absent";
    hold_to(corpus_trials());
}

TEST_P(EveryEngine, AgreesOnThePapersExamples) {
    struct Example {
        std::string_view regex;
        std::string text;
        std::vector<Hit> hits;
    };
    for (const Example& example : {
             Example{"/AB[AB]C/", "ABABBCABAC", {{.end = 6}, {.end = 10}}},  // Kaneta
             Example{"/a?b*.c/", "abbac", {{.end = 5}}},                     // Kawanaka
             Example{"/A+[AB]{3}C/", "AABAC", {{.end = 5}}},                 // Nakahara
             Example{"/collar(?=blue)b/", "collarblue", {{.end = 7}}},       // Look-ahead
             Example{"/collar(?!blue)b/", "collarblue", {}},
         }) {
        Trial trial;
        add_group(trial, {regex(example.regex)}, {example.text});
        EXPECT_EQ(trial.cases.front().hits, example.hits) << example.regex;
        hold_to({trial});
    }
}

TEST_P(EveryEngine, DeclinesWhatIsInvalidOrTooLargeAndKeepsTheRest) {
    const PatternSet set{{{Pattern::Kind::regex, "a("}, regex("/(a{999}){999}/"), regex("/ab/")},
                         {{0, 1, 2}}};
    const auto matcher = engine().compile(set).value();
    EXPECT_EQ(matcher->placements()[0].fidelity, Fidelity::declined);
    EXPECT_EQ(matcher->placements()[1].fidelity, Fidelity::declined);
    const Job job{.bytes = as_bytes("a(ab")};
    std::vector<Hit> hits;
    const auto scanner = matcher->open();
    scanner->submit({&job, 1});
    scanner->collect(hits, Wait::yes);
    EXPECT_EQ(hits, (std::vector<Hit>{{.pattern = 2, .end = 4}}));
}

TEST_P(EveryEngine, IsExactOnItsShareOfTheCommunityRegexes) {
    const std::vector<Pattern> regexes = corpus_regexes(community_rules);
    if (regexes.empty()) GTEST_SKIP() << "the shared material is absent";
    const auto share = shares_of(regexes);
    if (const auto floor = GetParam().regex_share)
        EXPECT_GE(share.exact, *floor);
    else
        EXPECT_EQ(share.declined, 1);
    EXPECT_TRUE(GetParam().declines || share.declined == 0);
}

TEST_P(EveryEngine, IsExactOnItsShareOfTheCommunityContents) {
    const std::vector<Pattern> literals = community_literals();
    if (literals.empty()) GTEST_SKIP() << "the shared material is absent";
    EXPECT_GE(shares_of(literals).exact, GetParam().literal_share);
}

}  // namespace
}  // namespace fyke
