// How Suricata counts matches. A period starts at a match, to the nanosecond, and nothing carries
// over into the next. Each function counts one match.
#pragma once

#include "engine/detect/flow_variables.h"
#include "engine/rule/rule.h"

namespace fyke {

// What an event filter makes of a match.
enum class Filtered : std::uint8_t {
    out,     // It neither alerts nor acts.
    silent,  // It only acts.
    through,
};

bool exceeds_in_period(const Rate& rate, PeriodCount& matches, Time now) noexcept;
Filtered filter_in_period(const EventFilter& filter, PeriodCount& matches, Time now) noexcept;
bool has_new_action(const RateFilter& filter, PeriodCount& matches, Time now) noexcept;

}  // namespace fyke
