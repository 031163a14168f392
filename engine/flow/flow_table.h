// The table of flows, generic over what a flow carries.
//
// Lookup is by open addressing. Each flow also stands in one of a few queues, one for each kind of
// time-out, in order of last use: so the flows to expire are always at the queues' heads.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "engine/base/hash.h"
#include "engine/base/pool.h"
#include "engine/base/prefetch.h"
#include "engine/base/time.h"
#include "engine/packet/address.h"

namespace fyke {

// Where a packet was seen. Packets of different scopes never meet.
struct Scope {
    std::uint16_t vlan = 0;
    std::uint16_t port_pair = 0;
};

// The same for both directions of a conversation.
struct FlowKey {
    Address one{};
    Address other{};
    std::uint64_t rest = 0;  // Ports, VLAN, port pair and protocol.

    static FlowKey of(const Endpoint& from, const Endpoint& to, std::uint8_t protocol,
                      Scope scope) noexcept {
        // Any order will do. This one is nearly always settled without a branch.
        const bool swaps =
            from.address.low != to.address.low ? from.address.low > to.address.low : from > to;
        const std::array ends{&from, &to};
        const Endpoint& first = *ends[swaps ? 1 : 0];
        const Endpoint& second = *ends[swaps ? 0 : 1];
        return {first.address, second.address,
                std::uint64_t{first.port} << 48 | std::uint64_t{second.port} << 32 |
                    std::uint64_t{scope.vlan} << 20 | (scope.port_pair & 0xFFFU) << 8 | protocol};
    }

    bool operator==(const FlowKey&) const = default;
};

struct HashedKey {
    FlowKey key{};
    std::uint64_t hash = 0;
};

enum class FlowPhase : std::uint8_t {
    closed,
    abandoned,  // Reset, and kept only so that it cannot go on unseen.
    opening,
    one_sided,
    datagram,
    established,
    blocked,             // Set aside, so that a full table does not push it out.
    blocked_unanswered,  // Likewise, but anyone can make these with a forged address.
};
inline constexpr std::size_t flow_phase_count = 8;
using FlowTimeouts = std::array<Duration, flow_phase_count>;

constexpr FlowTimeouts one_timeout(Duration all) noexcept {
    FlowTimeouts timeouts;
    timeouts.fill(all);
    return timeouts;
}

template <typename State>
class FlowTable {
public:
    class Entry {
    public:
        template <typename... Arguments>
        explicit Entry(const FlowKey& key, Arguments&&... arguments)
            : key_(key), state_(std::forward<Arguments>(arguments)...) {}

        State& state() noexcept { return state_; }
        FlowPhase phase() const noexcept { return phase_; }
        Time used() const noexcept { return used_; }

    private:
        friend FlowTable;
        FlowKey key_;
        Entry* older_ = nullptr;
        Entry* newer_ = nullptr;
        Time used_{};  // To within the table's granularity.
        FlowPhase phase_ = FlowPhase::opening;
        State state_;
    };

    FlowTable(Pool& pool, const FlowTimeouts& timeouts, std::uint64_t seed)
        : pool_(pool), timeouts_(timeouts), seed_(seed), slots_(256) {}
    FlowTable(const FlowTable&) = delete;
    FlowTable& operator=(const FlowTable&) = delete;
    ~FlowTable() {
        while (Entry* entry = any()) remove(*entry);
    }

    std::size_t size() const noexcept { return size_; }
    std::size_t count(FlowPhase phase) const noexcept {
        return queues_[static_cast<std::size_t>(phase)].size;
    }

    HashedKey hashed(const FlowKey& key) const noexcept { return {key, hash_of(key)}; }

    // For fetching a burst's flows into the cache in steps, each of which the next has to wait for.
    // The guess goes by the hash alone, and does not touch the flow.
    void prefetch_slot(std::uint64_t hash) const noexcept { prefetch(&slots_[hash & mask()]); }
    Entry* guess(std::uint64_t hash) const noexcept {
        for (std::size_t i = hash & mask(); slots_[i].entry != nullptr; i = (i + 1) & mask())
            if (slots_[i].hash == hash) return slots_[i].entry;
        return nullptr;
    }

    Entry* find(const FlowKey& key) const noexcept { return find(hashed(key)); }
    Entry* find(const HashedKey& wanted) const noexcept {
        const auto& [key, hash] = wanted;
        for (std::size_t i = hash & mask(); slots_[i].entry != nullptr; i = (i + 1) & mask())
            if (slots_[i].hash == hash && slots_[i].entry->key_ == key) return slots_[i].entry;
        return nullptr;
    }

    // The key must be new.
    Entry& insert(Pooled<Entry> entry, Time now) {
        if (++size_ * 2 > slots_.size()) {
            for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(slots_.size() * 2)))
                if (slot.entry != nullptr) place(slot);
        }
        place({hash_of(entry->key_), entry.get()});
        enqueue(*entry, FlowPhase::opening, now);
        return *entry.release();
    }

    // Moving in the queue touches other flows' memory, so a busy flow does it only now and then.
    void touch(Entry& entry, FlowPhase phase, Time now) noexcept {
        if (phase == entry.phase_ && now - entry.used_ < granularity) return;
        dequeue(entry);
        enqueue(entry, phase, now);
    }

    Duration timeout(const Entry& entry) const noexcept {
        return timeouts_[static_cast<std::size_t>(entry.phase_)];
    }
    bool has_expired(const Entry& entry, Time now) const noexcept { return now > deadline(entry); }

    Entry* oldest(FlowPhase phase) const noexcept {
        return queues_[static_cast<std::size_t>(phase)].oldest;
    }

    // `now` never goes back.
    Entry* expired(Time now) noexcept {
        if (now <= all_live_until_) return nullptr;
        Time soonest = now + std::ranges::min(timeouts_);
        for (const Queue& queue : queues_) {
            if (queue.oldest == nullptr) continue;
            if (has_expired(*queue.oldest, now)) return queue.oldest;
            soonest = std::min(soonest, deadline(*queue.oldest));
        }
        all_live_until_ = soonest;
        return nullptr;
    }

    Entry* any() const noexcept {
        for (const Queue& queue : queues_)
            if (queue.oldest != nullptr) return queue.oldest;
        return nullptr;
    }

    // For going through the table by places. Null if the place is free.
    std::size_t places() const noexcept { return slots_.size(); }
    Entry* at(std::size_t place) const noexcept { return slots_[place].entry; }

    // Hands the flow over, since packets in flight may still need it.
    Pooled<Entry> remove(Entry& entry) noexcept {
        prefetch(entry.newer_, sizeof(Entry));  // Flows mostly end in the order of their queue.
        dequeue(entry);
        std::size_t hole = hash_of(entry.key_) & mask();
        while (slots_[hole].entry != &entry) hole = (hole + 1) & mask();
        // Knuth's Algorithm R: pull back each later entry whose probe would stop at the hole.
        for (std::size_t i = (hole + 1) & mask(); slots_[i].entry != nullptr; i = (i + 1) & mask())
            if (((i - slots_[i].hash) & mask()) >= ((i - hole) & mask()))
                slots_[std::exchange(hole, i)] = slots_[i];
        slots_[hole] = {};
        --size_;
        return {&entry, {&pool_, sizeof(Entry)}};
    }

private:
    static constexpr Duration granularity = std::chrono::milliseconds(500);

    struct Slot {
        std::uint64_t hash = 0;
        Entry* entry = nullptr;
    };

    struct Queue {
        Entry* oldest = nullptr;
        Entry* newest = nullptr;
        std::size_t size = 0;
    };

    std::size_t mask() const noexcept { return slots_.size() - 1; }

    Time deadline(const Entry& entry) const noexcept {
        return entry.used_ + timeout(entry) + granularity;
    }

    std::uint64_t hash_of(const FlowKey& key) const noexcept {
        return hash_words(seed_,
                          {key.one.high, key.one.low, key.other.high, key.other.low, key.rest});
    }

    void place(const Slot& slot) noexcept {
        std::size_t i = slot.hash & mask();
        while (slots_[i].entry != nullptr) i = (i + 1) & mask();
        slots_[i] = slot;
    }

    void enqueue(Entry& entry, FlowPhase phase, Time now) noexcept {
        Queue& queue = queues_[static_cast<std::size_t>(phase)];
        entry.phase_ = phase;
        entry.used_ = now;
        entry.older_ = queue.newest;
        entry.newer_ = nullptr;
        (queue.newest != nullptr ? queue.newest->newer_ : queue.oldest) = &entry;
        queue.newest = &entry;
        ++queue.size;
    }

    void dequeue(Entry& entry) noexcept {
        Queue& queue = queues_[static_cast<std::size_t>(entry.phase_)];
        (entry.older_ != nullptr ? entry.older_->newer_ : queue.oldest) = entry.newer_;
        (entry.newer_ != nullptr ? entry.newer_->older_ : queue.newest) = entry.older_;
        --queue.size;
    }

    Pool& pool_;
    FlowTimeouts timeouts_;
    std::uint64_t seed_;
    std::vector<Slot> slots_;
    std::array<Queue, flow_phase_count> queues_{};
    std::size_t size_ = 0;
    Time all_live_until_{};
};

}  // namespace fyke
