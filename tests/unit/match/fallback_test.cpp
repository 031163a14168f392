#include "engine/match/fallback.h"

#include <gtest/gtest.h>

#include "engine/match/bitparallel.h"
#include "tests/support/regex_generators.h"
#include "tests/support/trial.h"

namespace fyke {
namespace {

// Takes only literals, and only short jobs.
class Weak final : public Matcher {
public:
    Weak(PatternSet set, std::size_t longest) : longest_(longest) {
        for (Pattern& pattern : set.patterns)
            if (pattern.kind == Pattern::Kind::regex) pattern.text = "(";
        inner_ = bitparallel_engine().compile(set).value();
    }

    std::span<const Placement> placements() const override { return inner_->placements(); }
    std::size_t longest_job() const override { return longest_; }
    std::unique_ptr<Scanner> open() const override { return std::make_unique<Strict>(*this); }

private:
    struct Strict final : Scanner {
        explicit Strict(const Weak& weak) : longest(weak.longest_), inner(weak.inner_->open()) {}

        void submit(std::span<const Job> jobs) override {
            for (const Job& job : jobs) EXPECT_LE(job.bytes.size(), longest);
            inner->submit(jobs);
        }

        bool collect(std::vector<Hit>& hits, Wait wait) override {
            return wait == Wait::yes && inner->collect(hits, wait);
        }

        std::size_t longest;
        std::unique_ptr<Scanner> inner;
    };

    std::size_t longest_;
    std::unique_ptr<Matcher> inner_;
};

Engine weak_engine(std::size_t longest) {
    return {.name = "weak", .compile = [longest](const PatternSet& set) {
                return Result<std::unique_ptr<Matcher>>(std::make_unique<Weak>(set, longest));
            }};
}

TEST(Fallback, FindsWhatItsEngineLeaves) {
    Trial trial;
    add_group(trial, {{.text = "ab"}, regex("/a+b/"), {.text = "b"}}, all_strings("ab", 6));
    add_group(trial, {{.text = "ba"}}, all_strings("ab", 6));
    for (const std::size_t longest : {std::size_t{3}, std::size_t{unbounded}}) {
        const Engine engine = with_fallback(weak_engine(longest));
        EXPECT_EQ(find_fault(engine, trial), "");
        const auto matcher = engine.compile(trial.set).value();
        EXPECT_EQ(matcher->longest_job(), unbounded);
        EXPECT_EQ(matcher->placements()[1].fidelity, Fidelity::exact);
        EXPECT_EQ(matcher->own_placements()[1].fidelity, Fidelity::declined);
    }
}

TEST(Fallback, HoldsItsHitsUntilTheEngineIsReady) {
    const auto matcher = with_fallback(weak_engine(9)).compile({{regex("/a/")}, {{0}}}).value();
    const auto scanner = matcher->open();
    const Job job{.bytes = as_bytes("a")};
    std::vector<Hit> hits;
    scanner->submit({&job, 1});
    EXPECT_FALSE(scanner->collect(hits, Wait::no));
    EXPECT_TRUE(hits.empty());
    EXPECT_TRUE(scanner->collect(hits, Wait::yes));
    EXPECT_EQ(hits.size(), 1U);
}

}  // namespace
}  // namespace fyke
