// What one queue has counted. Its worker writes, and any thread may read.
#pragma once

#include <array>
#include <atomic>

#include "daemon/ports/port_counts.h"

namespace fyke {

// As in PortCounts.
struct QueueCounters {
    using Counter = std::atomic<std::uint64_t>;

    // The frames, which were taken at that time, have now been sent on or dropped.
    void time(Time taken, std::size_t frames);

    void add_to(PortCounts& counts) const;

    Counter forwarded, shed, shed_bytes, receive_ring_full, receive_error, oversized, congestion,
        link_down, send_failed, resets_lost, latency_ns;
    std::array<Counter, Latencies::bounds_us.size() + 1> latencies;
};

}  // namespace fyke
