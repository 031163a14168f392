#include "engine/detect/detection_state.h"

namespace fyke {

std::optional<std::int64_t> StreamState::alerted_segment(RuleId rule,
                                                         std::int64_t match_end) const noexcept {
    const auto* const state = std::ranges::find(rules, rule, &RuleState::rule);
    if (state != rules.end() && match_end <= state->matched_to) return state->matched_to;
    for (const EarlyMatch& match : early)
        if (match.rule == rule && match_end > match.from && match_end <= match.to) return match.to;
    return std::nullopt;
}

StreamState& DetectionState::stream(Direction direction, std::uint8_t reading) {
    reading &= stream_readings;
    if (reading == 0) return streams_[direction];
    auto other = std::ranges::find(other_readings_, reading, &OtherReading::reading);
    if (other == other_readings_.end()) other = other_readings_.insert(other, {reading});
    return other->streams[direction];
}

TxState* DetectionState::find(TransactionId id, Direction direction) const noexcept {
    for (TxState& state : transactions)
        if (state.id == id && state.direction == direction) return &state;
    return nullptr;
}

void DetectionState::translate(const std::shared_ptr<const RuleIdMap>& rule_ids) {
    static constexpr RuleId gone = UINT32_MAX;
    const auto before = std::exchange(rule_ids_, rule_ids);
    const auto renumber = [&](auto& items) {
        for (auto& item : items) item.rule = rule_ids->translate(item.rule, *before).value_or(gone);
        items.erase_if([](const auto& item) { return item.rule == gone; });
    };
    const auto start_over = [&](RuleStates& rules) {
        renumber(rules);
        for (RuleState& state : rules) {
            state.progress.forget();
            for (Evaluation& each : state.earlier) each.progress.forget();
        }
    };
    const auto translate_streams = [&](EachWay<StreamState>& streams) {
        for (StreamState* stream : {&streams.to_server, &streams.to_client}) {
            start_over(stream->rules);
            renumber(stream->early);
        }
    };
    tried_once.clear();
    translate_streams(streams_);
    for (OtherReading& other : other_readings_) translate_streams(other.streams);
    for (TxState& transaction : transactions) start_over(transaction.rules);
}

}  // namespace fyke
