#include "engine/rule/input_limits.h"

#include <gmock/gmock.h>

#include "tests/unit/rule/configured.h"

namespace fyke::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

std::string times(std::size_t count, std::string_view text) {
    std::string all;
    while (count-- > 0) all += text;
    return all;
}

TEST(RuleLimits, TheBudgetSpansPiecesAndFiles) {
    const std::string half(rule_limit::statement_bytes / 2, 'x');
    TextBudget budget;
    EXPECT_TRUE(budget.take(half) && budget.take(half + "\r" + half) && budget.take(half));
    EXPECT_THAT(budget.take("x").error(), HasSubstr("a line is longer than 4 MiB"));
    EXPECT_TRUE(budget.begin_file(0) && budget.take("x"));
    EXPECT_THAT(budget.begin_file(rule_limit::text_bytes).error(), HasSubstr("1024 MiB"));
    EXPECT_THAT(budget.take(std::string(rule_limit::lines + 1, '\n')).error(), HasSubstr("lines"));
}

TEST(RuleLimits, ARuleOnManyLinesIsAsLimitedAsOneLine) {
    const std::string rule = "alert tcp (\n" + times(4200, "rem:" + std::string(1000, 'x') + ";\n");
    EXPECT_THAT(outcome(load_from({"a", rule + "sid:1;)"})),
                StartsWith("refused: a:1: error: this rule or line is longer than 4 MiB"));
}

TEST(RuleLimits, IncludesThatMultiplyAreRefused) {
    Disk disk{{"9", ""}};
    for (int level = 0; level < 9; ++level)
        disk[std::to_string(level)] = times(10, "include " + std::to_string(level + 1) + "\n");
    EXPECT_THAT(outcome(load_from({"a", "include 0"}, disk)),
                HasSubstr("more than 100000 includes"));
}

TEST(RuleLimits, AVariableCannotDoubleWithoutEnd) {
    EXPECT_THAT(outcome(load_from({"a", "var A 1\n" + times(40, "var A $A,$A\n")})),
                HasSubstr("this variable has grown"));
}

TEST(RuleLimits, FaultsFarAlongALineAreStillPointedAt) {
    const auto loaded = load_from({"a", times(100, "alert tcp (nope;) ")});
    ASSERT_EQ(loaded->diagnostics.size(), 100);
    EXPECT_THAT(render(loaded->diagnostics[99]), StartsWith("a:1:1794: error: unknown option"));
    EXPECT_THAT(render(loaded->diagnostics[99]),
                HasSubstr("(nope;) \n" + std::string(65, ' ') + "^~~~"));
}

}  // namespace
}  // namespace fyke::testing
