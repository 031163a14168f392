// xbits and hostbits: marks on an address or a pair of them, which all workers share. Each lasts
// for some whole seconds of the packet clock.
#pragma once

#include <atomic>
#include <mutex>

#include "engine/base/time.h"
#include "engine/detect/expiring_table.h"
#include "engine/rule/state_use.h"

namespace fyke {

class HostBits {
public:
    explicit HostBits(std::uint64_t seed) : bits_(seed, fixed_limit::host_bits) {}

    struct Ends {
        Address source{};
        Address destination{};
        bool is_v6 = false;
    };

    bool holds(const StateUse& test, const Ends& ends, Time time);
    void change(const StateUse& use, const Ends& ends, Time time, Tally& tally);

private:
    struct Bit {
        std::chrono::sys_seconds start{};
        std::chrono::sys_seconds stale{};
    };

    std::mutex mutex_;
    ExpiringTable<Bit> bits_;
    std::atomic<bool> was_any_set_ = false;  // Until then, a test needs no lock.
};

}  // namespace fyke
