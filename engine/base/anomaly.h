// The ways in which traffic can be ambiguous: where a sensor and a receiver might read it
// differently. The classes are those of Ptacek and Newsham, "Insertion, Evasion, and Denial of
// Service", and of Handley, Paxson and Kreibich, "Network Intrusion Detection: Evasion, Traffic
// Normalization, and End-to-End Protocol Semantics".
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace fyke {

// An anomaly's place gives its alert's sid, so a new one goes at the end.
enum class Anomaly : std::uint8_t {
    malformed_packet,
    bad_checksum,
    low_ttl,
    wrong_side,
    source_routed_data,
    ipv6_odd_chain,
    fragments_uneven,
    fragment_conflict,
    fragment_invalid,
    tcp_conflict,
    tcp_gap_filled,
    tcp_gap_skipped,
    tcp_out_of_window,
    tcp_syn_data,
    tcp_port_reuse,
    tcp_stray_data,
    tcp_stray_reset,
    tcp_stray_fin,
    tcp_data_after_end,
    tcp_urgent,
    tcp_old_timestamp,
    tcp_one_sided,
    http_conflicting_lengths,
    http_odd_chunk,
    http_bare_line_feed,
    http_mixed_line_ends,
    http_folded_request,
    http_folded_response,
    http_stacked_codings,
    http_too_many_codings,
    http_repeated_escapes,
    http_endless_escapes,
    http_odd_target,
    http_headless_response,
    tcp_handshake_conflict,
    http_hidden_header,
    dns_malformed,
    http2_malformed,
    websocket_malformed,
    tls_malformed_record,
    tls_malformed_handshake,
    tls_malformed_certificate,
    quic_malformed,
    ssh_malformed,
    smb_malformed,
    krb5_malformed,
    dhcp_malformed,
    snmp_malformed,
    mqtt_malformed,
    dnp3_malformed,
};
inline constexpr std::size_t anomaly_count = static_cast<std::size_t>(Anomaly::dnp3_malformed) + 1;

using AnomalySet = std::uint64_t;
inline constexpr AnomalySet all_events = (AnomalySet{1} << anomaly_count) - 1;

constexpr AnomalySet bit(Anomaly anomaly) noexcept {
    return AnomalySet{1} << static_cast<unsigned>(anomaly);
}

// The manual prints these rows.
struct AnomalyRow {
    std::string_view name;
    std::string_view summary;  // Also the message of its alert.
    std::string_view passive;  // How the traffic is read.
    std::string_view remedy;   // What else is done inline, short of dropping it.
    bool drops = false;
};

std::span<const AnomalyRow, anomaly_count> anomaly_rows() noexcept;

std::optional<Anomaly> find_anomaly(std::string_view name) noexcept;

// Those whose packets are not forwarded inline.
AnomalySet dropping_events() noexcept;

}  // namespace fyke
