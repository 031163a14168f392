// How a pipeline inspects, and the limits that bound its work and memory.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/base/anomaly.h"
#include "engine/flow/flow_table.h"
#include "engine/packet/frame.h"
#include "engine/packet/packet.h"
#include "engine/packet/tunnel.h"
#include "engine/pipeline/record_options.h"

namespace fyke {

// What becomes of a packet past a limit.
enum class Fail : bool { open, closed };

struct Limits {
    std::size_t flows = 1'000'000;
    std::size_t memory = std::size_t{1} << 30;  // Bytes that flows and fragments may hold in all.
    std::size_t fragmented_datagrams = 8192;    // Being put together at once.
    std::size_t window = 104 << 10;      // Earlier bytes of a stream or a body that a rule can see.
    std::size_t stream_bytes = 8 << 20;  // Out of order, and unacknowledged, each way.
    std::size_t http_head = 65536;       // Bytes of a start line and headers.
    std::size_t decompressed = 4 << 20;  // Bytes that one packet may inflate to.
    std::size_t regex_steps = 1'000'000;  // Of PCRE2, in one evaluation of a rule.
};

struct Timeouts {
    std::chrono::seconds tcp{3600};
    std::chrono::seconds tcp_opening{60};
    std::chrono::seconds tcp_closed{30};
    std::chrono::seconds datagram{180};  // UDP, ICMP and the rest.
    std::chrono::seconds fragment{60};
};

// What an alert brings with it; see evidence.h.
enum class EvidenceLevel : std::uint8_t { none, packet, matches };

class FileSink;
class Observer;

struct PipelineOptions {
    bool is_inline = false;  // Verdicts are carried out. Otherwise every packet is "forwarded".
    Fail fail = Fail::open;
    bool drops_limit_evasion = true;  // See Tally::exceed().
    bool count_checksums = true;      // Verify checksums, and count the bad ones.
    bool skip_bad_checksums = false;  // Do not inspect those packets; inline, drop them.
    bool inspects_encrypted = false;  // Show raw rules the ciphertext of TLS and SSH.
    bool key_by_vlan = true;
    bool key_by_port_pair = true;
    std::uint64_t hash_seed = 0;  // Keep it secret, so that nobody can aim flows at one bucket.
    std::chrono::nanoseconds (*stopwatch)() = nullptr;  // If there is one, rules are timed by it.
    TunnelPorts tunnel_ports{};
    Limits limits{};
    Timeouts timeouts{};
    EvidenceLevel evidence = EvidenceLevel::none;
    RecordOptions records{};
    Observer* observer = nullptr;
    FileSink* file_sink = nullptr;  // Without one, `filestore` stores nothing.
    bool is_monitoring = false;     // See Pipeline::set_monitoring().
    AnomalySet tolerated = 0;  // Inline, their packets are inspected and forwarded as they are.

    bool tolerates(Anomaly anomaly) const noexcept {
        return is_inline && (tolerated & bit(anomaly)) != 0;
    }
    bool remedies(Anomaly anomaly) const noexcept { return is_inline && !tolerates(anomaly); }

    // Failing closed, fyke does not count on every host to discard what it cannot decode.
    AnomalySet dropped_events() const noexcept {
        const AnomalySet also = fail == Fail::closed ? bit(Anomaly::malformed_packet) : 0;
        return is_inline ? (dropping_events() | also) & ~tolerated : 0;
    }

    // A packet that finds no room is sent again only if it was dropped. Otherwise the old gives
    // way.
    bool fails_open() const noexcept { return !enforces() || fail == Fail::open; }
    bool enforces() const noexcept { return is_inline && !is_monitoring; }

    Scope scope_of(const Packet& packet, const Frame& frame) const noexcept {
        return {key_by_vlan ? packet.vlan : std::uint16_t{0},
                key_by_port_pair ? frame.port_pair : std::uint16_t{0}};
    }
};

}  // namespace fyke
