// The rules that match one frame. Adding a match changes flowbits, variables and datasets, and
// counts it for a rate.
#pragma once

#include <vector>

#include "engine/compile/rule_set.h"
#include "engine/detect/effects.h"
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
    Filtered filtered = Filtered::through;  // By its event filter, likewise.
    const PacketContext* context = nullptr;
    const TxUpdate* update = nullptr;
    Subject seen{};
};

Thresholds::Event threshold_event(const Match& match, const RuleSet& rules, Pool& pool, Time time);

// Makes the flow's, if it has none yet. The packet must have a flow.
DetectionState& state_of(const PacketContext& context, const RuleSet& rules, Pool& pool);

class MatchList {
public:
    MatchList(const RuleSet& rules, Pool& pool, Thresholds& thresholds, Tally& tally,
              const Effects& effects)
        : rules_(rules),
          pool_(pool),
          thresholds_(thresholds),
          tally_(tally),
          effects_(effects),
          latest_(rules.size()) {}

    void start_frame(Time time) noexcept {
        matches_.clear();
        packet_variables_.clear();
        time_ = time;
    }

    bool variables_hold(const Rule& rule, const PacketContext& context) const;

    // Right after the rule has been evaluated, if it reads a payload.
    void add(RuleId rule, const PacketContext& context, Subject seen);
    std::vector<Match>& all() noexcept { return matches_; }

private:
    Match* find_same(const Match& match) noexcept;

    // match_state.cpp
    bool take_effects(const PacketContext& context);
    void change_variables(const Rule& rule, const Match& match);

    const RuleSet& rules_;
    Pool& pool_;
    Thresholds& thresholds_;
    Tally& tally_;
    const Effects& effects_;  // The evaluator's.
    Time time_{};
    FlowVariables packet_variables_;
    std::vector<Match> matches_;
    std::vector<std::uint32_t>
        latest_;  // By rule: where its latest match stands, if in this frame.
};

}  // namespace fyke
