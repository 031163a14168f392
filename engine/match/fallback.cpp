#include "engine/match/fallback.h"

#include <algorithm>
#include <deque>
#include <limits>
#include <utility>

#include "engine/match/bitparallel.h"

namespace fyke {
namespace {

// The spare matcher has two groups for each of the set's: what was declined, and, for the jobs that
// are too long, everything.
constexpr GroupId declined_group(GroupId group) { return 2 * group; }
constexpr GroupId whole_group(GroupId group) { return 2 * group + 1; }

struct Parts {
    std::unique_ptr<Matcher> own;
    std::unique_ptr<Matcher> spare;
    std::vector<PatternId> spare_ids;  // The set's id for each pattern of `spare`.
    std::vector<bool> has_declined;    // By group.
};

class FallbackScanner final : public Scanner {
public:
    explicit FallbackScanner(const Parts& parts)
        : parts_(parts), own_(parts.own->open()), spare_(parts.spare->open()) {}

    void submit(std::span<const Job> jobs) override {
        Batch& batch = batches_.emplace_back(std::move(used_));
        batch.own.clear();
        batch.spare.clear();
        const std::size_t longest = parts_.own->longest_job();
        for (Job job : jobs) {
            const bool fits = job.bytes.size() <= longest;
            if (fits) batch.own.push_back(job);
            if (fits && !parts_.has_declined[job.group]) continue;
            job.group = fits ? declined_group(job.group) : whole_group(job.group);
            batch.spare.push_back(job);
        }
        own_->submit(batch.own);
    }

    bool collect(std::vector<Hit>& hits, Wait wait) override {
        if (!own_->collect(hits, wait)) return false;
        const std::size_t first = hits.size();
        spare_->submit(batches_.front().spare);
        spare_->collect(hits, Wait::yes);
        for (Hit& hit : std::span(hits).subspan(first)) hit.pattern = parts_.spare_ids[hit.pattern];
        used_ = std::move(batches_.front());
        batches_.pop_front();
        return true;
    }

private:
    struct Batch {
        std::vector<Job> own;
        std::vector<Job> spare;
    };

    const Parts& parts_;
    std::deque<Batch> batches_;  // Before the scanners, which may read them to the last.
    Batch used_;                 // Kept for its memory.
    std::unique_ptr<Scanner> own_;
    std::unique_ptr<Scanner> spare_;
};

class FallbackMatcher final : public Matcher {
public:
    explicit FallbackMatcher(Parts parts) : parts_(std::move(parts)) {
        const std::span<const Placement> own = parts_.own->placements();
        placements_.assign(own.begin(), own.end());
        for (std::size_t index = 0; index < parts_.spare_ids.size(); ++index) {
            Placement& placement = placements_[parts_.spare_ids[index]];
            const Placement& spare = parts_.spare->placements()[index];
            if (placement.fidelity == Fidelity::declined || spare.fidelity > placement.fidelity)
                placement = spare;
        }
    }

    std::span<const Placement> placements() const override { return placements_; }
    std::span<const Placement> own_placements() const override {
        return parts_.own->own_placements();
    }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<FallbackScanner>(parts_);
    }

private:
    Parts parts_;
    std::vector<Placement> placements_;
};

Result<std::unique_ptr<Matcher>> add_spare(std::unique_ptr<Matcher> own, const PatternSet& set) {
    const bool limited = own->longest_job() < std::numeric_limits<std::uint32_t>::max();
    const auto declined = [placements = own->placements()](PatternId id) {
        return placements[id].fidelity == Fidelity::declined;
    };
    Parts parts;
    PatternSet spare_set;
    std::vector<PatternId> in_spare(set.patterns.size());
    for (PatternId id = 0; id < set.patterns.size(); ++id) {
        if (set.is_gated(id) || (!limited && !declined(id))) continue;
        in_spare[id] = static_cast<PatternId>(parts.spare_ids.size());
        parts.spare_ids.push_back(id);
        spare_set.patterns.push_back(set.patterns[id]);
    }
    if (!limited && parts.spare_ids.empty()) return own;

    spare_set.groups.resize(2 * set.groups.size());
    for (GroupId group = 0; group < set.groups.size(); ++group) {
        for (const PatternId id : set.groups[group]) {
            if (set.is_gated(id)) continue;
            if (declined(id)) spare_set.groups[declined_group(group)].push_back(in_spare[id]);
            if (limited) spare_set.groups[whole_group(group)].push_back(in_spare[id]);
        }
        parts.has_declined.push_back(!spare_set.groups[declined_group(group)].empty());
    }
    auto spare = bitparallel_engine().compile(spare_set);
    if (!spare) return spare;
    parts.own = std::move(own);
    parts.spare = std::move(*spare);
    return std::make_unique<FallbackMatcher>(std::move(parts));
}

}  // namespace

Engine with_fallback(Engine engine) {
    engine.compile = [compile = std::move(engine.compile)](const PatternSet& set) {
        auto own = compile(set);
        return own ? add_spare(std::move(*own), set) : std::move(own);
    };
    return engine;
}

}  // namespace fyke
