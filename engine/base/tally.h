// How a stage reports the limits and anomalies that it meets. Each is counted for the operator, and
// noted among the findings on the packet at hand, which bear on its verdict.
#pragma once

#include <array>
#include <utility>

#include "engine/base/anomaly.h"
#include "engine/base/limit.h"

namespace fyke {

struct InspectionCounts {
    std::array<std::uint64_t, limit_count> limits{};
    std::array<std::uint64_t, anomaly_count> events{};
    std::uint64_t uninspected_bytes = 0;
};

struct Findings {
    AnomalySet events = 0;
    LimitSet limits = 0;
    LimitSet exceeded = 0;  // Those of the limits that the sender has brought on itself.
};

class Tally {
public:
    explicit Tally(InspectionCounts& counts) noexcept : counts_(counts) {}

    // For a limit that has no bearing on the packet's verdict.
    void count(Limit limit) noexcept { ++counts_.limits[static_cast<std::size_t>(limit)]; }

    void hit(Limit limit) noexcept {
        count(limit);
        findings_.limits |= bit(limit);
    }

    // For a limit that the sender has brought on itself, and that ordinary traffic never meets.
    void exceed(Limit limit) noexcept {
        hit(limit);
        findings_.exceeded |= bit(limit);
    }

    void raise(Anomaly anomaly) noexcept {
        if ((findings_.events & bit(anomaly)) == 0)
            ++counts_.events[static_cast<std::size_t>(anomaly)];
        findings_.events |= bit(anomaly);
    }

    void leave_uninspected(std::uint64_t bytes) noexcept { counts_.uninspected_bytes += bytes; }

    const Findings& findings() const noexcept { return findings_; }
    Findings take_findings(Findings next = {}) noexcept { return std::exchange(findings_, next); }

private:
    InspectionCounts& counts_;
    Findings findings_;
};

}  // namespace fyke
