// Counts matches by rule and address, for `detection_filter`, event filters and rate filters.
// Periods are in whole seconds of the packet clock, as Snort's are.
//
// These are the only tables that workers share. They know a rule by gid and sid, so they outlast a
// reload.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <unordered_map>

#include "engine/base/tally.h"
#include "engine/base/time.h"
#include "engine/compile/program.h"

namespace fyke {

class Thresholds {
public:
    explicit Thresholds(std::uint64_t seed) : counters_(seed), rate_counters_(seed) {}

    struct Event {
        const Signature& rule;
        Address source{};
        Address destination{};
        Time time{};
    };

    // Each counts the event. One that a full table cannot count exceeds no rate, and so drops no
    // packet, and is let through to the log.
    bool exceeds(const Rate& rate, const Event& event, Tally& tally);
    bool lets_through(const EventFilter& filter, const Event& event, Tally& tally);

    // Counts the match in each of the rule's rate filters. Returns the new action of the first that
    // is in force, or else the rule's own.
    Action action_for(const Rule& rule, const Event& event, Tally& tally);

private:
    struct Key {
        Address address;
        std::uint64_t rule;
        std::size_t filter;  // Which of the rule's filters.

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

    struct RateCounter {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};
        std::chrono::sys_seconds last_match{};
        std::optional<std::chrono::sys_seconds> in_force_since{};
        std::uint64_t count = 0;
        bool was_over = false;  // The rate was exceeded in this period or the one before.
    };

    template <typename Value>
    class Table {
    public:
        explicit Table(std::uint64_t seed) : values_(0, Hash{seed}) {}

        // Adds one that starts `now` if there is none. Null if the table is full.
        Value* find(const Key& key, std::chrono::sys_seconds now, Tally& tally);

    private:
        void sweep_some(std::chrono::sys_seconds now);

        std::unordered_map<Key, Value, Hash> values_;
        std::size_t swept_buckets_ = 0;
    };

    Counter* count(const Rate& rate, const Event& event, bool for_detection, Tally& tally);
    static bool is_in_force(const RateFilter& filter, RateCounter& counter,
                            std::chrono::sys_seconds now);

    std::mutex mutex_;
    Table<Counter> counters_;
    Table<RateCounter> rate_counters_;  // Apart, since some never expire.
};

}  // namespace fyke
