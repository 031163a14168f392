#include "engine/detect/period_counts.h"

namespace fyke {
namespace {

std::uint64_t count_in_period(std::chrono::seconds period, PeriodCount& matches,
                              Time now) noexcept {
    if (now - matches.start > period) matches = {.start = now};
    return ++matches.count;
}

Filtered back_off(const EventFilter& filter, PeriodCount& matches) noexcept {
    if (matches.mark == 0) matches.mark = filter.rate.count;
    if (++matches.count != matches.mark) return Filtered::silent;
    matches.mark *= filter.multiplier;
    return Filtered::through;
}

}  // namespace

bool exceeds_in_period(const Rate& rate, PeriodCount& matches, Time now) noexcept {
    return count_in_period(rate.period, matches, now) > rate.count;
}

Filtered filter_in_period(const EventFilter& filter, PeriodCount& matches, Time now) noexcept {
    using enum EventFilter::Kind;
    if (filter.kind == backoff) return back_off(filter, matches);
    const std::uint64_t count = count_in_period(filter.rate.period, matches, now);
    if (count > filter.rate.count && filter.kind != threshold) return Filtered::silent;
    if (count < filter.rate.count && filter.kind != limit) return Filtered::out;
    if (filter.kind == threshold) matches.count = 0;
    return Filtered::through;
}

// Matches are not counted while the new action lasts, nor is the one that finds it over.
bool has_new_action(const RateFilter& filter, PeriodCount& matches, Time now) noexcept {
    const auto second = static_cast<std::uint64_t>(
        std::chrono::floor<std::chrono::seconds>(now).time_since_epoch().count() + 1);
    if (matches.mark != 0) {
        if (second > matches.mark + static_cast<std::uint64_t>(filter.timeout.count()))
            matches.mark = 0;
    } else if (count_in_period(filter.seconds, matches, now) > filter.count) {
        matches.mark = second;
    }
    return matches.mark != 0;
}

}  // namespace fyke
