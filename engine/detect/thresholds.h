// Counts matches by rule and address, for `detection_filter`, event filters and rate filters. For
// Snort's rules, periods are in whole seconds of the packet clock; period_counts.h has Suricata's.
//
// Apart from datasets, these and the host bits are the only tables that workers share. They know a
// rule by gid and sid, so they outlast a reload.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>

#include "engine/base/tally.h"
#include "engine/base/time.h"
#include "engine/compile/program.h"
#include "engine/detect/expiring_table.h"
#include "engine/detect/host_bits.h"
#include "engine/detect/period_counts.h"

namespace fyke {

class Thresholds {
public:
    explicit Thresholds(std::uint64_t seed)
        : counters_(seed, fixed_limit::threshold_counters),
          rate_counters_(seed, fixed_limit::threshold_counters),
          periods_(seed, fixed_limit::threshold_counters),
          host_bits_(seed) {}

    struct Event {
        const Signature& rule;
        Address source{};
        Address destination{};
        Time time{};
        FlowVariables* flow = nullptr;  // If the rule counts by flow, and the packet has one;
        Pool* pool = nullptr;           // and then its memory.
    };

    // Each counts the event. One that cannot be counted, as in a full table, exceeds no rate, and
    // so drops no packet, and is let through to the log.
    bool exceeds(const Rate& rate, const Event& event, Tally& tally);
    Filtered filter(const EventFilter& filter, const Event& event, Tally& tally);

    // Counts the match in each of the rule's rate filters. Returns the new action of the first that
    // is in force, or else the rule's own.
    Action action_for(const Rule& rule, const Event& event, Tally& tally);

    HostBits& host_bits() noexcept { return host_bits_; }

private:
    struct Counter {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};  // From then on it is as good as new.
        std::uint32_t count = 0;
        std::uint32_t previous = 0;  // The count of the period before, if that ran into this one.
    };

    struct RateCounter {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};
        std::chrono::sys_seconds last_match{};
        std::optional<std::chrono::sys_seconds> in_force_since{};
        std::uint64_t count = 0;
        bool was_over = false;  // The rate was exceeded in this period or the one before.
    };

    struct Period {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};
        PeriodCount matches{};
    };

    Counter* count(const Rate& rate, const Event& event, std::uint32_t part, Tally& tally);
    PeriodCount* find_period(Track track, std::chrono::seconds lasts, const Event& event,
                             std::uint32_t part, Tally& tally);
    bool is_in_force(const RateFilter& filter, const Event& event, std::uint32_t part,
                     Tally& tally);
    static bool is_in_force(const RateFilter& filter, RateCounter& counter,
                            std::chrono::sys_seconds now);

    std::mutex mutex_;
    ExpiringTable<Counter> counters_;
    ExpiringTable<RateCounter> rate_counters_;  // Apart, since some never expire.
    ExpiringTable<Period> periods_;
    HostBits host_bits_;
};

}  // namespace fyke
