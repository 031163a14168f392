// Counts matches by rule and address, for `detection_filter` and for event filters. Periods are in
// whole seconds of the packet clock, as Snort's are.
#pragma once

#include <cstdint>
#include <unordered_map>

#include "engine/base/limit.h"
#include "engine/base/time.h"
#include "engine/detect/program.h"

namespace fyke {

class Thresholds {
public:
    static constexpr std::size_t most_counters = 1 << 18;

    Thresholds(std::uint64_t seed, Tally& tally) : counters_(0, Hash{seed}), tally_(tally) {}

    struct Event {
        RuleId rule = 0;
        Address source{};
        Address destination{};
        Time time{};
    };

    // Each counts the event. When the table is full, both say yes: better too many than none.
    bool exceeds(const Rate& rate, const Event& event);
    bool lets_through(const EventFilter& filter, const Event& event);

private:
    struct Key {
        Address address;
        RuleId rule;
        bool for_detection;

        bool operator==(const Key&) const = default;
    };

    struct Hash {
        std::uint64_t seed;
        std::size_t operator()(const Key& key) const noexcept;
    };

    struct Counter {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};  // From then on it is as good as new.
        std::uint32_t count = 0;
        std::uint32_t previous = 0;  // The count of the period before, if that ran into this one.
    };

    Counter* count(const Rate& rate, const Event& event, bool for_detection);

    std::unordered_map<Key, Counter, Hash> counters_;
    std::chrono::sys_seconds last_sweep_{};
    Tally& tally_;
};

}  // namespace fyke
