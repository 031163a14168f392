#include "engine/detect/host_bits.h"

#include <algorithm>

namespace fyke {
namespace {

// A host's bit is the same whichever end of a packet the host is, and so is a pair's.
TrackedKey key_of_bit(const StateUse& use, const HostBits::Ends& ends) noexcept {
    if (use.of == StateUse::Of::pair)
        return {std::min(ends.source, ends.destination), std::max(ends.source, ends.destination),
                use.id, 0, ends.is_v6};
    return {.address = use.of == StateUse::Of::source ? ends.source : ends.destination,
            .name = use.id,
            .is_v6 = ends.is_v6};
}

}  // namespace

bool HostBits::holds(const StateUse& test, const Ends& ends, Time time) {
    const bool wants_set = test.operation == StateUse::Operation::is_set;
    if (!was_any_set_.load(std::memory_order_acquire)) return !wants_set;
    const auto now = std::chrono::floor<std::chrono::seconds>(time);
    const std::lock_guard lock(mutex_);
    return bits_.has_fresh(key_of_bit(test, ends), now) == wants_set;
}

void HostBits::change(const StateUse& use, const Ends& ends, Time time, Tally& tally) {
    using enum StateUse::Operation;
    const auto now = std::chrono::floor<std::chrono::seconds>(time);
    const TrackedKey key = key_of_bit(use, ends);
    const std::lock_guard lock(mutex_);
    if (use.operation == unset || (use.operation == toggle && bits_.has_fresh(key, now)))
        return bits_.erase(key);
    if (Bit* bit = bits_.find_or_add(key, now, tally))
        bit->stale = now + std::chrono::seconds(use.number);
    was_any_set_.store(true, std::memory_order_release);
}

}  // namespace fyke
