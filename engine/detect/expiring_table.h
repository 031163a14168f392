// A table of what workers share about addresses. Its owner holds a lock. A value has a `start`, and
// a time after which it is `stale` and may make room for another.
#pragma once

#include <chrono>
#include <cstdint>
#include <unordered_map>

#include "engine/base/hash.h"
#include "engine/base/tally.h"
#include "engine/packet/address.h"

namespace fyke {

struct TrackedKey {
    Address address{};
    Address other{};         // The higher of a pair.
    std::uint64_t name = 0;  // Of a rule or a bit.
    std::uint32_t part = 0;  // Such as which of the rule's filters.
    bool is_v6 = false;

    bool operator==(const TrackedKey&) const = default;
};

template <typename Value>
class ExpiringTable {
public:
    ExpiringTable(std::uint64_t seed, std::size_t limit) : values_(0, Hash{seed}), limit_(limit) {}

    // Adds one that starts `now` if there is none. Null if the table is full.
    Value* find_or_add(const TrackedKey& key, std::chrono::sys_seconds now, Tally& tally) {
        if (values_.size() >= limit_ && !values_.contains(key)) {
            sweep_some(now);
            if (values_.size() >= limit_) {
                tally.hit(Limit::thresholds);
                return nullptr;
            }
        }
        return &values_.try_emplace(key, Value{.start = now}).first->second;
    }

    bool has_fresh(const TrackedKey& key, std::chrono::sys_seconds now) const {
        const auto found = values_.find(key);
        return found != values_.end() && now <= found->second.stale;
    }

    void erase(const TrackedKey& key) { values_.erase(key); }

private:
    struct Hash {
        std::size_t operator()(const TrackedKey& key) const noexcept {
            return hash_words(
                seed, {key.address.high, key.address.low, key.other.high, key.other.low, key.name});
        }
        std::uint64_t seed;
    };

    // A few buckets at a time, since every worker may be waiting for the table.
    void sweep_some(std::chrono::sys_seconds now) {
        constexpr std::size_t buckets_at_once = 32;
        for (std::size_t i = 0; i < buckets_at_once; ++i) {
            const std::size_t bucket = swept_buckets_++ % values_.bucket_count();
            for (auto next = values_.begin(bucket); next != values_.end(bucket);)
                if (const auto [key, value] = *next++; value.stale < now) values_.erase(key);
        }
    }

    std::unordered_map<TrackedKey, Value, Hash> values_;
    std::size_t limit_;
    std::size_t swept_buckets_ = 0;
};

}  // namespace fyke
