// An engine that behaves as a busy device may: its batches come back after random delays, with
// their hits in any order, and it reads a job's bytes only at the last moment.
#pragma once

#include <algorithm>
#include <random>

#include "engine/match/bitparallel.h"

namespace fyke::testing {

class LateScanner final : public Scanner {
public:
    explicit LateScanner(std::unique_ptr<Scanner> prompt) : prompt_(std::move(prompt)) {}

    void submit(std::span<const Job> jobs) override { prompt_->submit(jobs); }

    bool collect(std::vector<Hit>& hits, Wait wait) override {
        if (wait == Wait::no && random_() % 4 != 0) return false;
        const auto old = std::ssize(hits);
        prompt_->collect(hits, Wait::yes);
        std::shuffle(hits.begin() + old, hits.end(), random_);
        return true;
    }

private:
    std::unique_ptr<Scanner> prompt_;
    std::mt19937 random_{1};
};

class LateMatcher final : public Matcher {
public:
    explicit LateMatcher(std::unique_ptr<Matcher> prompt) : prompt_(std::move(prompt)) {}

    std::span<const Placement> placements() const override { return prompt_->placements(); }
    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<LateScanner>(prompt_->open());
    }

private:
    std::unique_ptr<Matcher> prompt_;
};

inline Engine late_engine() {
    return {"late", true, [](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
                return std::make_unique<LateMatcher>(bitparallel_engine().compile(set).value());
            }};
}

}  // namespace fyke::testing
