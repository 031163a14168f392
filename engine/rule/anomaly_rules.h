// Events as alerts: each is a rule with the `event` option, so it is tuned like any other.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/base/anomaly.h"
#include "engine/base/result.h"

namespace fyke {

inline constexpr std::uint32_t event_gid = 1'000'000;  // Snort leaves the numbers from here free.

// An event's name, or `all`.
Result<AnomalySet> parse_events(std::string_view name);

// A line for each.
std::string anomaly_rules(AnomalySet events);

}  // namespace fyke
