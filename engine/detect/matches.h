// The rules that match one frame. Adding a match changes flowbits, and counts it for a rate.
#pragma once

#include <vector>

#include "engine/compile/rule_set.h"
#include "engine/detect/input.h"
#include "engine/detect/thresholds.h"

namespace fyke {

struct Match {
    // A raw rule's match is of the whole packet, though it may have been found in an update.
    bool is_raw() const noexcept { return update == nullptr; }

    RuleId rule = 0;
    Direction direction = Direction::to_server;
    bool acts = true;               // Not with `noalert`, nor below a detection_filter's count.
    Action action = Action::alert;  // The rule's own, or a rate filter's, once that is settled.
    const PacketContext* context = nullptr;
    const TxUpdate* update = nullptr;
    Subject seen{};
};

Thresholds::Event threshold_event(const Match& match, const Rule& rule, Time time) noexcept;

// Makes the flow's, if it has none yet. The packet must have a flow.
DetectionState& state_of(const PacketContext& context, const RuleSet& rules, Pool& pool);

class MatchList {
public:
    MatchList(const RuleSet& rules, Pool& pool, Thresholds& thresholds, Tally& tally)
        : rules_(rules),
          pool_(pool),
          thresholds_(thresholds),
          tally_(tally),
          latest_(rules.size()) {}

    void start_frame(Time time) noexcept {
        matches_.clear();
        time_ = time;
    }

    void add(RuleId rule, const PacketContext& context, Subject seen);
    std::vector<Match>& all() noexcept { return matches_; }

private:
    Match* find_same(const Match& match) noexcept;

    const RuleSet& rules_;
    Pool& pool_;
    Thresholds& thresholds_;
    Tally& tally_;
    Time time_{};
    std::vector<Match> matches_;
    std::vector<std::uint32_t>
        latest_;  // By rule: where its latest match stands, if in this frame.
};

}  // namespace fyke
