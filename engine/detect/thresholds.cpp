#include "engine/detect/thresholds.h"

#include <algorithm>

#include "engine/base/hash.h"

namespace fyke {
namespace {

std::uint64_t id_of(const Signature& rule) noexcept {
    return std::uint64_t{rule.gid} << 32 | rule.sid;
}

}  // namespace

std::size_t Thresholds::Hash::operator()(const Key& key) const noexcept {
    return hash_words(seed, {key.address.high, key.address.low, key.rule});
}

// A few buckets at a time, since every worker may be waiting for the table.
template <typename Value>
void Thresholds::Table<Value>::sweep_some(std::chrono::sys_seconds now) {
    constexpr std::size_t buckets_at_once = 32;
    for (std::size_t i = 0; i < buckets_at_once; ++i) {
        const std::size_t bucket = swept_buckets_++ % values_.bucket_count();
        for (auto next = values_.begin(bucket); next != values_.end(bucket);)
            if (const auto [key, value] = *next++; value.stale < now) values_.erase(key);
    }
}

template <typename Value>
Value* Thresholds::Table<Value>::find(const Key& key, std::chrono::sys_seconds now, Tally& tally) {
    if (values_.size() >= fixed_limit::threshold_counters && !values_.contains(key)) {
        sweep_some(now);
        if (values_.size() >= fixed_limit::threshold_counters) {
            tally.hit(Limit::thresholds);
            return nullptr;
        }
    }
    return &values_.try_emplace(key, Value{.start = now}).first->second;
}

Thresholds::Counter* Thresholds::count(const Rate& rate, const Event& event, bool for_detection,
                                       Tally& tally) {
    const auto now = std::chrono::floor<std::chrono::seconds>(event.time);
    const Key key{rate.track == Track::source ? event.source : event.destination, id_of(event.rule),
                  for_detection ? 1U : 0U};
    Counter* const found = counters_.find(key, now, tally);
    if (found == nullptr) return nullptr;
    Counter& counter = *found;
    if (now - counter.start >= rate.period)
        counter = {.start = now, .previous = now > counter.stale ? 0 : counter.count};
    counter.stale = now + rate.period;
    ++counter.count;
    return &counter;
}

bool Thresholds::exceeds(const Rate& rate, const Event& event, Tally& tally) {
    const std::lock_guard lock(mutex_);
    const Counter* counter = count(rate, event, true, tally);
    return counter != nullptr && (counter->count > rate.count || counter->previous > rate.count);
}

bool Thresholds::lets_through(const EventFilter& filter, const Event& event, Tally& tally) {
    if (filter.rate.count == UINT32_MAX) return true;  // Written as -1: no filter.
    const std::lock_guard lock(mutex_);
    Counter* counter = count(filter.rate, event, false, tally);
    if (counter == nullptr) return true;
    if (filter.kind == EventFilter::Kind::limit) return counter->count <= filter.rate.count;
    if (filter.kind == EventFilter::Kind::both) return counter->count == filter.rate.count;
    if (counter->count < filter.rate.count) return false;
    counter->count = 0;
    counter->start = counter->stale - filter.rate.period;
    return true;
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

Action Thresholds::action_for(const Rule& rule, const Event& event, Tally& tally) {
    if (rule.rate_filters.empty()) return rule.signature.action;
    const auto now = std::chrono::floor<std::chrono::seconds>(event.time);
    const std::lock_guard lock(mutex_);
    std::optional<Action> action;
    for (std::size_t i = 0; i < rule.rate_filters.size(); ++i) {
        const RateFilter& filter = rule.rate_filters[i];
        Key key{{}, id_of(rule.signature), i};
        if (filter.track != Track::rule) {
            key.address = filter.track == Track::source ? event.source : event.destination;
            if (!filter.apply_to.contains(as_number(key.address))) continue;
        }
        RateCounter* counter = rate_counters_.find(key, now, tally);
        if (counter != nullptr && is_in_force(filter, *counter, now) && !action)
            action = filter.new_action;
    }
    return action.value_or(rule.signature.action);
}

}  // namespace fyke
