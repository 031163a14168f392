#include "engine/match/bitparallel.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "engine/match/regex.h"
#include "engine/match/software_scanner.h"

namespace fyke {
namespace {

// Each regex runs by itself. Most fit one word and are idle or dead on most bytes, which one row
// of cells for the whole group never would be.
struct Database {
    LiteralScan scan_literals = nullptr;
    std::vector<LiteralTable> literals{};                 // By group,
    std::vector<std::vector<PatternId>> regex_groups{};   // as are these, if there is any regex.
    std::vector<std::unique_ptr<const Regex>> regexes{};  // By pattern.
};

class BitParallelScanner final : public SoftwareScanner {
public:
    explicit BitParallelScanner(const Database& database) : database_(database) {}

private:
    void scan(std::span<const Job> jobs, std::vector<Hit>& hits) override {
        database_.scan_literals(database_.literals, jobs, hits);
        if (database_.regex_groups.empty()) return;
        for (const Job& job : jobs) {
            for (const PatternId id : database_.regex_groups[job.group]) {
                const std::size_t first = hits.size();
                scan_job(database_.regexes[id]->plan(), job, scratch_, hits);
                for (Hit& hit : std::span(hits).subspan(first)) hit.pattern = id;
            }
        }
    }

    const Database& database_;
    ShiftAndScratch scratch_;
};

class BitParallelMatcher final : public Matcher {
public:
    BitParallelMatcher(const PatternSet& set, Simd simd) : database_{choose_literal_scan(simd)} {
        for (const Pattern& pattern : set.patterns) placements_.push_back(add(pattern));
        for (const auto& group : set.groups) {
            database_.literals.push_back(compile_literals(set.patterns, group, simd));
            std::ranges::copy_if(group, std::back_inserter(database_.regex_groups.emplace_back()),
                                 [&](PatternId id) { return database_.regexes[id] != nullptr; });
        }
        if (std::ranges::all_of(database_.regex_groups, &std::vector<PatternId>::empty))
            database_.regex_groups.clear();
    }

    std::span<const Placement> placements() const override { return placements_; }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<BitParallelScanner>(database_);
    }

private:
    Placement add(const Pattern& pattern) {
        auto& slot = database_.regexes.emplace_back();
        if (pattern.kind == Pattern::Kind::literal) return {};
        auto regex = Regex::compile(pattern);
        if (!regex) return {Fidelity::declined, regex.error().message};
        slot = std::make_unique<const Regex>(std::move(*regex));
        return {slot->exact() ? Fidelity::exact : Fidelity::superset, slot->reason()};
    }

    Database database_;
    std::vector<Placement> placements_;
};

}  // namespace

Engine bitparallel_engine(Simd simd) {
    return {.name = "bitparallel",
            .compile = [simd](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
                return std::make_unique<BitParallelMatcher>(set, simd);
            }};
}

}  // namespace fyke
