#include "engine/detect/thresholds.h"

#include <algorithm>

#include "engine/base/hash.h"

namespace fyke {
namespace {

// Which of a rule's filters a counter is for.
constexpr std::uint32_t event_filter_part = 0, detection_filter_part = 1, first_rate_part = 2;

TrackedKey key_of_counter(Track track, const Thresholds::Event& event,
                          std::uint32_t part) noexcept {
    TrackedKey key{.name = std::uint64_t{event.rule.gid} << 32 | event.rule.sid, .part = part};
    if (track == Track::source) key.address = event.source;
    if (track == Track::destination) key.address = event.destination;
    if (track == Track::pair) {
        key.address = std::min(event.source, event.destination);
        key.other = std::max(event.source, event.destination);
    }
    return key;
}

// Snort does not count by pair or by flow.
bool counts_as_suricata(Track track, const Thresholds::Event& event) noexcept {
    return event.rule.dialect == Dialect::suricata || track == Track::pair || track == Track::flow;
}

}  // namespace

Thresholds::Counter* Thresholds::count(const Rate& rate, const Event& event, std::uint32_t part,
                                       Tally& tally) {
    const auto now = std::chrono::floor<std::chrono::seconds>(event.time);
    Counter* found = counters_.find_or_add(key_of_counter(rate.track, event, part), now, tally);
    if (found == nullptr) return nullptr;
    Counter& counter = *found;
    if (now - counter.start >= rate.period)
        counter = {.start = now, .previous = now > counter.stale ? 0 : counter.count};
    counter.stale = now + rate.period;
    ++counter.count;
    return &counter;
}

// It matters for so long after this match.
PeriodCount* Thresholds::find_period(Track track, std::chrono::seconds lasts, const Event& event,
                                     std::uint32_t part, Tally& tally) {
    const TrackedKey key = key_of_counter(track, event, part);
    if (track == Track::flow)
        return event.flow != nullptr ? &event.flow->count(hash_words(part, {key.name}), *event.pool)
                                     : nullptr;
    const auto now = std::chrono::floor<std::chrono::seconds>(event.time);
    Period* period = periods_.find_or_add(key, now, tally);
    if (period == nullptr) return nullptr;
    period->stale = now + lasts;
    return &period->matches;
}

bool Thresholds::exceeds(const Rate& rate, const Event& event, Tally& tally) {
    const std::lock_guard lock(mutex_);
    if (counts_as_suricata(rate.track, event)) {
        auto* matches = find_period(rate.track, rate.period, event, detection_filter_part, tally);
        return matches != nullptr && exceeds_in_period(rate, *matches, event.time);
    }
    const Counter* counter = count(rate, event, detection_filter_part, tally);
    return counter != nullptr && (counter->count > rate.count || counter->previous > rate.count);
}

Filtered Thresholds::filter(const EventFilter& filter, const Event& event, Tally& tally) {
    const Rate& rate = filter.rate;
    if (rate.count == UINT32_MAX) return Filtered::through;  // Written as -1: no filter.
    const std::lock_guard lock(mutex_);
    if (counts_as_suricata(rate.track, event)) {
        auto* matches = find_period(rate.track, rate.period, event, event_filter_part, tally);
        return matches != nullptr ? filter_in_period(filter, *matches, event.time)
                                  : Filtered::through;
    }
    Counter* counter = count(rate, event, event_filter_part, tally);
    if (counter == nullptr) return Filtered::through;
    const auto through_if = [](bool logs) { return logs ? Filtered::through : Filtered::silent; };
    if (filter.kind == EventFilter::Kind::limit) return through_if(counter->count <= rate.count);
    if (filter.kind == EventFilter::Kind::both) return through_if(counter->count == rate.count);
    if (counter->count < rate.count) return Filtered::silent;
    counter->count = 0;
    counter->start = counter->stale - rate.period;
    return Filtered::through;
}

// Counts one match. At its timeout a filter stays in force if the rate is still exceeded.
bool Thresholds::is_in_force(const RateFilter& filter, RateCounter& counter,
                             std::chrono::sys_seconds now) {
    constexpr std::chrono::seconds endless{0};
    if (filter.seconds != endless && now - counter.start >= filter.seconds) {
        counter.was_over =
            now - counter.last_match <= filter.seconds && counter.count > filter.count;
        counter.start = now;
        counter.count = 0;
    }
    counter.last_match = now;
    ++counter.count;

    auto& since = counter.in_force_since;
    if (since && filter.timeout != endless && now - *since >= filter.timeout) since.reset();
    if (!since && (counter.count > filter.count || counter.was_over)) {
        since = now;
        counter.was_over = true;
    }
    const bool lasts = filter.seconds == endless || (since && filter.timeout == endless);
    counter.stale = lasts ? std::chrono::sys_seconds::max()
                          : std::max(now + filter.seconds, since ? *since + filter.timeout : now);
    return since.has_value();
}

bool Thresholds::is_in_force(const RateFilter& filter, const Event& event, std::uint32_t part,
                             Tally& tally) {
    const TrackedKey key = key_of_counter(filter.track, event, part);
    if (filter.track <= Track::destination && !filter.apply_to.contains(as_number(key.address)))
        return false;
    if (counts_as_suricata(filter.track, event)) {
        auto* matches =
            find_period(filter.track, std::max(filter.seconds, filter.timeout), event, part, tally);
        return matches != nullptr && has_new_action(filter, *matches, event.time);
    }
    const auto now = std::chrono::floor<std::chrono::seconds>(event.time);
    RateCounter* counter = rate_counters_.find_or_add(key, now, tally);
    return counter != nullptr && is_in_force(filter, *counter, now);
}

Action Thresholds::action_for(const Rule& rule, const Event& event, Tally& tally) {
    if (rule.rate_filters.empty()) return rule.signature.action;
    const std::lock_guard lock(mutex_);
    std::optional<Action> action;
    std::uint32_t part = first_rate_part;
    for (const RateFilter& filter : rule.rate_filters)
        if (is_in_force(filter, event, part++, tally) && !action) action = filter.new_action;
    return action.value_or(rule.signature.action);
}

}  // namespace fyke
