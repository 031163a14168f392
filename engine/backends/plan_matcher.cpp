#include "engine/backends/plan_matcher.h"

#include <algorithm>

#include "engine/match/software_scanner.h"

namespace fyke {
namespace {

using Emulators = LookAheadPlan<std::unique_ptr<Emulator>>;

struct Group {
    Focus a;
    Focus b;
};

std::vector<bool> as_flags(std::span<const std::uint32_t> members, std::size_t size) {
    std::vector<bool> flags(size);
    for (const std::uint32_t member : members) flags[member] = true;
    return flags;
}

class PlanScanner final : public SoftwareScanner {
public:
    PlanScanner(const Emulators& emulators, std::span<const Group> groups)
        : wiring_(emulators.wiring),
          groups_(groups),
          a_(emulators.a->open()),
          b_(emulators.b->open()),
          guards_{.column = std::vector<std::uint32_t>(wiring_.negative.size())} {}

private:
    void scan(std::span<const Job> jobs, std::vector<Hit>& hits) override {
        for (const Job& job : jobs) {
            const Group& group = groups_[job.group];
            const bool looks_ahead = !group.b.look_aheads.empty();
            if (looks_ahead || finds_starts()) stack_.assign(job.bytes.rbegin(), job.bytes.rend());
            if (looks_ahead) run_a(job, group);
            run_b(finds_starts() ? reversed(job) : job, group);

            const auto size = static_cast<std::uint32_t>(job.bytes.size());
            for (const MatchEnd& hit : ends_)
                hits.push_back({job.tag, hit.pattern, finds_starts() ? size - hit.end : hit.end});
        }
    }

    bool finds_starts() const { return wiring_.form == LookAheadForm::starts; }

    Job reversed(const Job& job) const {
        return {
            .bytes = stack_, .starts_buffer = job.ends_buffer, .ends_buffer = job.starts_buffer};
    }

    void run(Machine& machine, const Job& job, const Focus& focus) {
        ends_.clear();
        machine.run({job.bytes, place::edge(job.starts_buffer), place::edge(job.ends_buffer), focus,
                     guards_, ends_});
    }

    // Leaves A's answers in the order in which B will read their bytes.
    void run_a(const Job& job, const Group& group) {
        run(*a_, reversed(job), group.a);

        const std::size_t size = job.bytes.size();
        const std::size_t width = guards_.look_aheads = group.b.look_aheads.size();
        guards_.satisfied.resize(size * width);
        for (std::uint32_t column = 0; column < width; ++column) {
            const std::uint32_t look_ahead = group.b.look_aheads[column];
            const bool negative = wiring_.negative[look_ahead];
            guards_.column[look_ahead] = column;
            for (std::size_t offset = 0; offset < size; ++offset)
                guards_.satisfied[offset * width + column] = negative;
        }
        for (const MatchEnd& hit : ends_) {
            if (hit.end == 0) continue;  // After the last byte, where no guard is tested.
            const std::size_t offset = finds_starts() ? hit.end - 1 : size - hit.end;
            guards_.satisfied[offset * width + guards_.column[hit.pattern]] =
                !wiring_.negative[hit.pattern];
        }
    }

    void run_b(const Job& job, const Group& group) {
        run(*b_, job, group.b);
        for (const EmptyMatch& match : wiring_.empty_matches)
            if (group.b.patterns[match.pattern] &&
                is_hit(match, job.bytes.size(), job.starts_buffer, job.ends_buffer))
                ends_.push_back({match.pattern, 0});
        std::ranges::sort(ends_);
        ends_.erase(std::unique(ends_.begin(), ends_.end()), ends_.end());
    }

    const LookAheadWiring& wiring_;
    std::span<const Group> groups_;
    std::unique_ptr<Machine> a_;
    std::unique_ptr<Machine> b_;
    std::vector<std::uint8_t> stack_;
    Guards guards_;
    std::vector<MatchEnd> ends_;
};

class PlanMatcher final : public Matcher {
public:
    PlanMatcher(Emulators emulators, const PatternSet& set, std::vector<Placement> placements)
        : emulators_(std::move(emulators)), placements_(std::move(placements)) {
        const std::vector<Element> a = emulators_.a->elements();
        const std::vector<Element> b = emulators_.b->elements();
        for (const std::vector<PatternId>& members : set.groups) {
            Focus focus = focus_on(b, as_flags(members, set.patterns.size()));
            auto look_aheads = as_flags(focus.look_aheads, emulators_.wiring.negative.size());
            groups_.push_back({focus_on(a, std::move(look_aheads)), std::move(focus)});
        }
    }

    std::span<const Placement> placements() const override { return placements_; }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<PlanScanner>(emulators_, groups_);
    }

private:
    Emulators emulators_;
    std::vector<Placement> placements_;
    std::vector<Group> groups_;
};

}  // namespace

std::unique_ptr<Matcher> plan_matcher(Emulators emulators, const PatternSet& set,
                                      std::vector<Placement> placements) {
    return std::make_unique<PlanMatcher>(std::move(emulators), set, std::move(placements));
}

}  // namespace fyke
