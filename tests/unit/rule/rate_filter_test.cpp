#include <gtest/gtest.h>

#include "engine/detect/thresholds.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;

class RateFilters : public ::testing::Test {
protected:
    // A letter for the action of a match at each of the seconds.
    std::string actions(std::initializer_list<int> seconds, std::string_view source = "10.0.0.1",
                        std::string_view destination = "10.0.0.9") {
        std::string letters;
        for (const int second : seconds) {
            const Thresholds::Event event{rule.signature, parse_address(source).value(),
                                          parse_address(destination).value(),
                                          Time{} + std::chrono::seconds(1000 + second)};
            letters += "adbrp"[static_cast<int>(thresholds.action_for(rule, event, tally))];
        }
        return letters;
    }

    Rule rule;
    Thresholds thresholds{1};
    InspectionCounts counts;
    Tally tally{counts};
};

TEST_F(RateFilters, TheNewActionStartsBeyondTheCountAndEndsAtTheTimeout) {
    rule.rate_filters = {{Track::source, 2, 5s, Action::drop, 30s}};
    EXPECT_EQ(actions({0, 1, 5, 6}), "aaaa");
    EXPECT_EQ(actions({7, 20, 36, 37}), "ddda");
}

TEST_F(RateFilters, ARateThatGoesOnRenewsTheTimeout) {
    rule.rate_filters = {{Track::source, 1, 5s, Action::block, 5s}};
    EXPECT_EQ(actions({0, 0, 5, 9, 30}), "abbba");
}

TEST_F(RateFilters, NoTimeoutIsForEverAndNoSecondsIsATotal) {
    rule.rate_filters = {{Track::source, 1, 1s, Action::drop, 0s}};
    EXPECT_EQ(actions({0, 0, 99999}), "add");
    rule.rate_filters = {{Track::source, 2, 0s, Action::drop, 1s}};
    EXPECT_EQ(actions({0, 500, 1000, 2000}, "10.0.0.2"), "aadd");
}

TEST_F(RateFilters, EachTrackCountsItsOwnAddress) {
    for (const auto& [track, other_source, other_destination] :
         {std::tuple{Track::source, "a", "d"},
          {Track::destination, "d", "a"},
          {Track::rule, "d", "d"}}) {
        ++rule.signature.sid;
        rule.rate_filters = {{track, 1, 60s, Action::drop, 60s}};
        EXPECT_EQ(actions({0, 0}), "ad");
        EXPECT_EQ(actions({0}, "10.0.0.2"), other_source);
        EXPECT_EQ(actions({0}, "10.0.0.1", "10.0.0.8"), other_destination);
    }
}

TEST_F(RateFilters, TheFirstInForceWinsAndApplyToLimitsIt) {
    const auto one = as_number(parse_address("10.0.0.1").value());
    rule.rate_filters = {{Track::source, 3, 60s, Action::block, 60s, AddressSet({{one, one}})},
                         {Track::source, 1, 60s, Action::drop, 60s}};
    EXPECT_EQ(actions({0, 0, 0, 0}), "addb");
    EXPECT_EQ(actions({0, 0, 0, 0}, "10.0.0.2"), "addd");
}

}  // namespace
}  // namespace fyke
