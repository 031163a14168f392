// The limits that inspection can run into, and the tally that each stage keeps of them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace fyke {

enum class Limit : std::uint8_t {
    flows,
    memory,
    fragments,
    tunnel_depth,
    stream_bytes,
    stream_start,
    message_head,
    pipeline_depth,
    decompressed,
    decoding_depth,
    regex_steps,
    rule_steps,
    thresholds,
};
inline constexpr std::size_t limit_count = 13;

struct Tally {
    std::array<std::uint64_t, limit_count> limits{};
    std::uint64_t limit_total = 0;  // If it rises during a packet, `fail` decides that packet.
    std::uint64_t uninspected_bytes = 0;

    void hit(Limit limit) noexcept {
        ++limits[static_cast<std::size_t>(limit)];
        ++limit_total;
    }
};

}  // namespace fyke
