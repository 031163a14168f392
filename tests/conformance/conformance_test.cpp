// Holds every engine to the contract. A new one costs a row in `entrants`.
#include <gtest/gtest.h>

#include <algorithm>
#include <ostream>

#include "engine/backends/engines.h"
#include "tests/conformance/trials.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"

namespace fyke {
namespace {

struct Entrant {
    std::string_view engine;
    std::string_view architecture{};
    double exact_share = 0;  // Of the community rules' regexes, by itself.
    bool declines = true;

    friend std::ostream& operator<<(std::ostream& out, const Entrant& entrant) {
        return out << (entrant.architecture.empty() ? entrant.engine : entrant.architecture);
    }
};

constexpr Entrant entrants[] = {
    {.engine = "bitparallel", .exact_share = 0.9, .declines = false},
    {.engine = "nfa-split", .exact_share = 0.8},
    {.engine = "nfa-split", .architecture = "clark", .exact_share = 0.8},
    {.engine = "mnfau", .exact_share = 0.8},
    {.engine = "systolic"},
#ifdef FYKE_HYPERSCAN
    {.engine = "hyperscan"},
#endif
};

class EveryEngine : public testing::TestWithParam<Entrant> {
protected:
    static Engine engine() {
        return find_engine(GetParam().engine, GetParam().architecture).value();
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

TEST_P(EveryEngine, IsExactOnItsShareOfTheCommunityRules) {
    PatternSet set{corpus_regexes("rules/snort3-community.rules"), {{}}};
    if (set.patterns.empty()) GTEST_SKIP() << "the shared material is absent";
    for (PatternId id = 0; id < set.patterns.size(); ++id) set.groups[0].push_back(id);
    const auto matcher = engine().compile(set).value();
    const auto count = [&](Fidelity fidelity) {
        return std::ranges::count(matcher->own_placements(), fidelity, &Placement::fidelity);
    };
    EXPECT_GE(double(count(Fidelity::exact)) / double(set.patterns.size()), GetParam().exact_share);
    EXPECT_TRUE(GetParam().declines || count(Fidelity::declined) == 0);
}

}  // namespace
}  // namespace fyke
