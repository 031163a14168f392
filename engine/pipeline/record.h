// What the pipeline says of packets: a verdict for each, and records.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "engine/base/time.h"
#include "engine/flow/direction.h"
#include "engine/packet/packet.h"
#include "engine/rule/signature.h"

namespace fyke {

// To forward, or the reason for dropping.
enum class Verdict : std::uint8_t {
    forward,
    rule,
    blocked_flow,
    limit,
    conflicting_overlap,  // A segment or fragment that differs from bytes already forwarded.
    bad_checksum,
    ambiguous,  // For any other event that drops.
};

inline constexpr std::size_t verdict_count = 7;

// What became of an alert's packet, in Snort's words.
enum class Outcome : std::uint8_t { allow, drop, block, would_drop, would_block };

// A frame that a `reject` rule has made, to be sent out of one of the two ports.
struct Reply {
    std::uint32_t frame = 0;  // Its cause, by its place in the burst.
    bool goes_back = false;   // Out of the port that the cause came in by.
    std::vector<std::uint8_t> bytes{};
};

struct Evidence;

// A flow as its records tell of it. A packet that has none stands for one by itself.
struct FlowTotals {
    std::uint64_t id = 0;  // The same on any engine and worker. It fits a JSON number.
    Time start{};
    EachWay<std::uint64_t> packets{};
    EachWay<std::uint64_t> bytes{};
};

// All that leaves the pipeline for a log. One with a signature is an alert.
struct Record {
    const Signature* signature = nullptr;  // Lives as long as the rule set.
    Time time{};
    FlowTotals flow{};
    std::uint64_t packet_number = 0;  // See Frame::number.
    Outcome outcome = Outcome::allow;
    Transport transport = Transport::ip;
    Endpoint source{};  // Ports count for TCP and UDP alone.
    Endpoint destination{};
    std::uint16_t vlan = 0;
    bool to_server = true;
    bool is_v6 = false;
    bool was_dropped = false;                    // Its frame, for any reason.
    std::shared_ptr<const Evidence> evidence{};  // If the pipeline's options ask for it.
};

// The results of one burst.
struct BurstResult {
    std::span<const Verdict> verdicts{};  // One for each frame.
    std::span<const Record> records{};
    std::span<const Reply> replies{};
    std::span<const std::uint32_t> tagged{};  // The frames that a `tag` option asks to save.
};

}  // namespace fyke
