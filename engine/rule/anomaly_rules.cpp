#include "engine/rule/anomaly_rules.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"

namespace fyke {

Result<AnomalySet> parse_events(std::string_view name) {
    if (name == "all") return all_events;
    if (const auto event = find_anomaly(name)) return bit(*event);
    std::array<std::string_view, anomaly_count> names;
    std::ranges::transform(anomaly_rows(), names.begin(), &AnomalyRow::name);
    const auto meant = closest(name, names);
    return fail(fmt::format("there is no event '{}'; {}", name,
                            meant ? fmt::format("did you mean '{}'?", *meant)
                                  : "write all, or a name such as tcp_conflict"));
}

std::string anomaly_rules(AnomalySet events) {
    std::string text;
    for (std::size_t i = 0; i < anomaly_count; ++i) {
        if ((events & bit(static_cast<Anomaly>(i))) == 0) continue;
        text += fmt::format(
            "alert ip any any -> any any (msg:\"({0}) {1}\"; event:{0}; priority:3; gid:{2}; "
            "sid:{3}; rev:1;)\n",
            anomaly_rows()[i].name, anomaly_rows()[i].summary, event_gid, i + 1);
    }
    return text;
}

}  // namespace fyke
