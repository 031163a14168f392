// The account of a run. Every frame is in it once: received = forwarded + dropped.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "daemon/devices/counters.h"
#include "daemon/ports/dpdk.h"
#include "engine/detect/counters.h"

namespace fyke {

struct Totals {
    Counters pipeline{};
    std::uint64_t filtered = 0;  // Forwarded uninspected, since the BPF filter did not match.
    PortLosses ports{};
    std::uint64_t alerts_lost = 0;
    std::uint64_t tagged_saved = 0;
    std::uint64_t tagged_lost = 0;

    std::uint64_t received() const;
    std::uint64_t forwarded() const;
    std::vector<Count> drops() const;  // By reason.

    Totals& operator+=(const Totals& other);
};

// For people, a line at a time.
std::vector<std::string> summary(const Totals& totals);
std::vector<std::string> summary(const DeviceCounters& counters);  // Empty if it had no job.

}  // namespace fyke
