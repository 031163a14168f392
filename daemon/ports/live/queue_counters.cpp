#include "daemon/ports/live/queue_counters.h"

#include <algorithm>

namespace fyke {

void QueueCounters::time(Time taken, std::size_t frames) {
    const Duration took = std::max(std::chrono::system_clock::now() - taken, Duration{});
    const auto& bounds = Latencies::bounds_us;
    const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(took).count();
    latencies[static_cast<std::size_t>(std::ranges::lower_bound(bounds, microseconds) -
                                       bounds.begin())] += frames;
    latency_ns += static_cast<std::uint64_t>(took.count()) * frames;
}

void QueueCounters::add_to(PortCounts& counts) const {
    counts.shed += shed;
    counts.shed_bytes += shed_bytes;
    counts.forwarded += forwarded;
    counts.receive_ring_full += receive_ring_full;
    counts.receive_error += receive_error;
    counts.oversized += oversized;
    counts.congestion += congestion;
    counts.link_down += link_down;
    counts.send_failed += send_failed;
    counts.resets_lost += resets_lost;
    counts.latencies.sum += Duration(latency_ns.load());
    for (std::size_t i = 0; i < latencies.size(); ++i) counts.latencies.frames[i] += latencies[i];
}

}  // namespace fyke
