#include "engine/detect/matches.h"

namespace fyke {
namespace {

bool counts_by_flow(const Rule& rule) noexcept {
    return (rule.detection_filter && rule.detection_filter->track == Track::flow) ||
           (rule.event_filter && rule.event_filter->rate.track == Track::flow) ||
           std::ranges::count(rule.rate_filters, Track::flow, &RateFilter::track) > 0;
}

}  // namespace

Thresholds::Event threshold_event(const Match& match, const RuleSet& rules, Pool& pool, Time time) {
    const Rule& rule = rules.program(match.rule).rule;
    const PacketContext& context = *match.context;
    const bool needs_flow = context.state != nullptr && counts_by_flow(rule);
    return {rule.signature,
            context.sender(match.direction).address,
            context.receiver(match.direction).address,
            time,
            needs_flow ? &state_of(context, rules, pool).variables : nullptr,
            &pool};
}

DetectionState& state_of(const PacketContext& context, const RuleSet& rules, Pool& pool) {
    auto& state = *context.state;
    if (!state) state = make_pooled<DetectionState>(pool, pool, rules.rule_ids());
    return *state;
}

// A raw rule matches once in a frame, and readings that agree are one match.
Match* MatchList::find_same(const Match& match) noexcept {
    const std::size_t place = latest_[match.rule];
    if (place >= matches_.size() || matches_[place].rule != match.rule) return nullptr;
    Match& latest = matches_[place];
    return match.is_raw() || latest.seen.reading() != match.seen.reading() ? &latest : nullptr;
}

void MatchList::add(RuleId rule, const PacketContext& context, Subject seen) {
    if (seen && seen.is_replay()) return;
    const Program& program = rules_.program(rule);
    if (program.has_effects && !take_effects(context)) return;
    Match match{.rule = rule,
                .direction = seen ? seen.direction() : context.direction,
                .acts = program.rule.acts,
                .context = &context,
                .update = program.is_raw() ? nullptr : seen.update,
                .seen = seen};
    Match* same = find_same(match);
    const bool is_new_to_flow = same == nullptr || same->context->state != context.state;
    if (is_new_to_flow && context.state != nullptr && !program.flowbit_changes.empty())
        state_of(context, rules_, pool_).flowbits.change(program.flowbit_changes, pool_);
    if (is_new_to_flow && !program.rule.variables.empty()) change_variables(program.rule, match);
    if (same != nullptr) {
        // It is reported for the innermost packet that it matches.
        match.acts = same->acts;
        if (match.is_raw()) *same = match;
        return;
    }
    if (const auto& rate = program.rule.detection_filter)
        match.acts &=
            thresholds_.exceeds(*rate, threshold_event(match, rules_, pool_, time_), tally_);
    latest_[rule] = static_cast<std::uint32_t>(matches_.size());
    matches_.push_back(match);
}

}  // namespace fyke
