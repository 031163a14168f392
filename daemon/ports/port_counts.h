// What live ports have counted. They have the last word on what was forwarded.
#pragma once

#include <array>
#include <cstdint>

#include "engine/base/time.h"

namespace fyke {

// From when fyke took a frame off its ring to when it sent it on or dropped it.
struct Latencies {
    static constexpr std::array<std::int64_t, 14> bounds_us{
        5, 10, 25, 50, 100, 250, 500, 1'000, 2'500, 5'000, 10'000, 50'000, 250'000, 1'000'000};

    std::array<std::uint64_t, bounds_us.size() + 1> frames{};  // Above the bound before, to this.
    Duration sum{};
};

struct PortCounts {
    std::uint64_t forwarded = 0;  // For a listener: taken in.
    std::uint64_t shed = 0;       // Of those, the frames that overload left uninspected.
    std::uint64_t shed_bytes = 0;

    std::uint64_t receive_ring_full = 0;  // These four never reach a worker.
    std::uint64_t receive_error = 0;
    std::uint64_t oversized = 0;
    std::uint64_t congestion = 0;  // See OverloadGuard.
    std::uint64_t link_down = 0;   // These two were to be forwarded.
    std::uint64_t send_failed = 0;

    std::uint64_t resets_lost = 0;  // Of those that fyke makes, which are in no other count.

    Latencies latencies{};
};

}  // namespace fyke
