#include "engine/match/bitparallel.h"

#include "engine/match/software_scanner.h"

namespace fyke {
namespace {

class BitParallelScanner final : public SoftwareScanner {
public:
    BitParallelScanner(std::span<const LiteralTable> tables, LiteralScan scan_literals)
        : tables_(tables), scan_literals_(scan_literals) {}

private:
    void scan(std::span<const Job> jobs, std::vector<Hit>& hits) override {
        for (const Job& job : jobs) scan_literals_(tables_[job.group], job, hits);
    }

    std::span<const LiteralTable> tables_;
    LiteralScan scan_literals_;
};

class BitParallelMatcher final : public Matcher {
public:
    BitParallelMatcher(const PatternSet& set, Simd simd)
        : scan_literals_(choose_literal_scan(simd)) {
        for (const Pattern& pattern : set.patterns)
            placements_.push_back(pattern.kind == Pattern::Kind::literal
                                      ? Placement{}
                                      : Placement{Fidelity::declined, "not a literal"});
        for (const auto& group : set.groups)
            tables_.push_back(compile_literals(set.patterns, group));
    }

    std::span<const Placement> placements() const override { return placements_; }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<BitParallelScanner>(tables_, scan_literals_);
    }

private:
    std::vector<Placement> placements_;
    std::vector<LiteralTable> tables_;
    LiteralScan scan_literals_;
};

}  // namespace

Engine bitparallel_engine(Simd simd) {
    return {.name = "bitparallel",
            .compile = [simd](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
                return std::make_unique<BitParallelMatcher>(set, simd);
            }};
}

}  // namespace fyke
