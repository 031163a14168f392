// The limits that inspection can run into.
#pragma once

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
    window,
    readings,
    record_memory,
};
inline constexpr std::size_t limit_count = 16;

using LimitSet = std::uint16_t;

constexpr LimitSet bit(Limit limit) noexcept {
    return static_cast<LimitSet>(1U << static_cast<unsigned>(limit));
}

// Those that no setting changes. The manual's table is printed from them.
namespace fixed_limit {
inline constexpr int tunnels = 8;
inline constexpr std::size_t expected_flows = 65536;
inline constexpr std::size_t unanswered_requests = 4096;
inline constexpr unsigned head_previews = 256;  // Each parses the head anew.
inline constexpr std::size_t http2_streams = 10'000;
inline constexpr std::size_t few_http2_streams = 1024;  // While memory is short.
inline constexpr std::size_t closing_http2_streams = 256;
inline constexpr std::size_t http2_head_bytes = 32 << 20;  // Of a connection, and from a packet.
inline constexpr std::size_t hpack_table = 1 << 20;
inline constexpr std::size_t content_codings = 2;
inline constexpr std::size_t mime_levels = 16;
inline constexpr std::size_t pop3_commands = 1 << 20;
inline constexpr std::size_t sip_body = 1 << 20;
inline constexpr std::size_t gathered_pdu = 1 << 20;  // Of Kerberos and MQTT.
inline constexpr std::size_t dnp3_fragment = 16 << 10;
inline constexpr std::size_t dnp3_unfinished_fragments = 16;
inline constexpr std::size_t tls_message = 256 << 10;
inline constexpr std::size_t quic_crypto = 64 << 10;  // Of one side's Initial packets.
inline constexpr std::size_t quic_hellos = 4;         // Among those.
inline constexpr std::size_t quic_attempts = 4;       // At a connection, between two ports.
inline constexpr std::size_t quic_packets = 16;       // In a datagram.
inline constexpr std::size_t repeats_per_byte = 32;   // So many count as one decompressed byte.
inline constexpr std::size_t dcerpc_contexts = 256;
inline constexpr std::size_t smb_pipes = 32;
inline constexpr std::size_t smb_open_files = 512;
inline constexpr std::size_t smb_requests = 8192;         // That await their responses.
inline constexpr std::size_t smb_early_bytes = 16 << 20;  // Of files, ahead of their turn.
inline constexpr std::size_t file_name = 4096;
inline constexpr std::size_t file_magic_bytes = 4096;
inline constexpr std::size_t storing_flows = 65536;
inline constexpr std::int64_t rule_checks = 500'000;
inline constexpr std::int64_t rule_checks_per_byte = 64;
inline constexpr std::int64_t regex_steps_per_byte = 100;
inline constexpr std::int64_t regex_budgets_in_reserve = 2;
inline constexpr std::int64_t overloaded_regex_steps = 20'000;  // The reserve, and 1 a byte.
inline constexpr std::size_t small_inflation = 64 << 10;        // Of a packet, in a shortage.
inline constexpr std::size_t small_window = 16 << 10;           // While memory is short.
inline constexpr std::size_t doubtful_bytes = 3;  // Of a stream, read in every combination.
inline constexpr std::size_t fragment_generations = 4;
inline constexpr std::size_t threshold_counters = 1 << 18;
inline constexpr std::size_t host_bits = 1 << 18;
inline constexpr std::size_t dataset_changes = 64 << 20;  // Bytes, for each dataset.
inline constexpr std::size_t captured_bytes = 4096;
inline constexpr std::int64_t bytes_before_pass = 32 << 10;
inline constexpr std::size_t tags = 64;
}  // namespace fixed_limit

}  // namespace fyke
