// Watches a real pipeline for one rule. Whether the rule fired, and what held it back, are the
// pipeline's own word; the examiner only says how close the other packets came.
#pragma once

#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "daemon/inspect/explain/examiner.h"
#include "engine/pipeline/counters.h"
#include "engine/pipeline/observer.h"

namespace fyke {

struct Attempt {
    std::uint64_t packet = 0;
    std::string flow{};
    std::string_view seen_as{};
    std::size_t closeness = 0;
    std::vector<Finding> findings{};
    Cause outcome{};  // What became of a match, or the first condition that failed.
};

struct Explanation {
    std::uint32_t gid = 1;
    std::uint32_t sid = 0;
    std::string message{};
    std::string place{};
    std::uint64_t alerts = 0;
    Cause cause{};
    std::vector<Cause> notes{};  // What else may have kept a match from being seen.
    std::vector<Attempt> closest{};
};

class Explainer final : public Observer {
public:
    // `text` is the rule's, and `most` how many packets to show.
    Explainer(const RuleSet& rules, RuleId rule, std::string_view text, const Limits& limits,
              std::size_t most);

    void inspected(const Burst& burst, const FrameResult& frame,
                   std::span<const Inspection> inspections, std::span<const Match> matches,
                   bool is_blocked) override;
    void acted(const Match& match, std::optional<Filter> withheld_by) override;

    // `filtered` counts the packets that --bpf or --bypass kept from the pipeline.
    Explanation finish(const Counters& counters, std::uint64_t filtered);

private:
    using MessageKey = std::tuple<const Flow*, Time, TransactionId, Direction>;

    static MessageKey key_of(const Inspection& inspection, const TxUpdate& update);
    void note_excused(std::span<const Match> matches);

    // Packets of one sort.
    struct Sighting {
        std::uint64_t count = 0;
        std::uint64_t first = 0;

        void add(std::uint64_t packet) { first = count++ == 0 ? packet : first; }
        std::string words() const;
    };

    void consider_miss(const Burst& burst, const FrameResult& frame, const Inspection& inspection);
    Cause fate_unless_it_acts(const Match& match, std::span<const Match> matches) const;
    Attempt attempt_of(const Trial& trial, const FrameResult& frame, bool has_matched) const;
    void keep(Attempt attempt);
    void keep_matches();
    std::vector<Cause> notes(const Counters& counters, std::uint64_t filtered) const;

    const RuleSet& rules_;
    RuleId rule_;
    const Program& program_;
    Examiner examiner_;
    std::size_t most_;

    // The messages that a pass rule has matched. Detection forgets one before its end is shown
    // here.
    std::set<MessageKey> excused_;

    std::vector<std::pair<Match, Attempt>> matched_;  // In the case at hand.
    std::vector<Attempt> closest_;
    std::uint64_t alerts_ = 0;
    std::uint64_t matches_ = 0;
    Sighting bad_checksums_, limited_, blocked_;
};

}  // namespace fyke
