#include "engine/base/anomaly.h"

#include <algorithm>
#include <array>

namespace fyke {
namespace {

constexpr bool dropped = true;
constexpr std::string_view binding = "Its bytes bind later segments";
constexpr std::string_view up_to_fault =
    "It has the fields before the fault, and raw rules see all";

constexpr auto rows = std::to_array<AnomalyRow>({
    {"malformed_packet", "An IP packet that cannot be decoded",
     "Not inspected, since hosts discard it", "Dropped with `fail: closed`"},
    {"bad_checksum", "A wrong IP, TCP, UDP or ICMP checksum", "As `checksums` says",
     "Dropped by `fyke run`"},
    {"low_ttl", "TCP data with a lower TTL than its sender has used", "Taken", binding},
    {"wrong_side", "A segment from the side where its sender is not", "Cannot be seen", "",
     dropped},
    {"source_routed_data", "TCP data under a source route", "Taken under the header's addresses",
     "", dropped},
    {"ipv6_odd_chain", "Over 8 IPv6 extension headers, one out of place, or a jumbogram",
     "The chain is followed to its end", binding},
    {"fragments_uneven", "Fragments that overlap, have options or differ in their headers",
     "Put together", "Later fragments with that ID are dropped"},
    {"fragment_conflict", "A fragment that contradicts a recent one", "The first bytes count", "",
     dropped},
    {"fragment_invalid", "Fragments that make no valid packet", "Not inspected", "", dropped},
    {"tcp_conflict", "A segment that contradicts an earlier one",
     "The first bytes count, and this one is tried alone", "", dropped},
    {"tcp_gap_filled", "A segment that came after later ones", "The stream goes on in order",
     "Dropped if the data that it releases matches a blocking rule"},
    {"tcp_gap_skipped", "A gap that was never filled", "Counted as uninspected", ""},
    {"tcp_out_of_window", "TCP data far ahead of its stream, or from before it",
     "Tried alone, and a limit hit", "As `fail` and `limit_evasion` say"},
    {"tcp_syn_data", "Data on a SYN", "Taken", binding},
    {"tcp_port_reuse", "A new SYN on the ports of an open connection",
     "The flow starts afresh once the SYN is answered", ""},
    {"tcp_stray_data", "Data without an ACK flag, or on a new SYN, in an open connection",
     "Tried alone", "", dropped},
    {"tcp_stray_reset", "A reset with another number than the next", "Ignored", ""},
    {"tcp_stray_fin", "A FIN before the end of its stream, or far beyond it", "Ignored", ""},
    {"tcp_data_after_end", "Data after a FIN, or long after a reset", "Raw rules see it", "",
     dropped},
    {"tcp_urgent", "Urgent data", "The stream is read with the byte and without it", ""},
    {"tcp_old_timestamp", "New data with an old timestamp",
     "Tried alone, since RFC 7323 discards it", "", dropped},
    {"tcp_one_sided", "A connection of which only one direction is seen", "That one is inspected",
     "All that is kept of it binds later segments"},
    {"http_conflicting_lengths", "Headers that frame a body in two ways",
     "Chunks win, then the first length", "", dropped},
    {"http_odd_chunk", "A chunk that is not framed as RFC 9112 says",
     "Read leniently; failing that, the rest is body", "", dropped},
    {"http_bare_line_feed", "A head whose lines end without a carriage return",
     "The line feed ends the line", ""},
    {"http_mixed_line_ends", "A request whose lines end in different ways",
     "As sent, and with CRLF after each line", ""},
    {"http_folded_request", "A folded header in a request", "As sent, and unfolded", ""},
    {"http_folded_response", "A folded header in a response", "As sent, and unfolded", ""},
    {"http_stacked_codings", "A body that is compressed twice", "Both are undone", ""},
    {"http_too_many_codings", "A body that is compressed more than twice",
     "Two are undone, and it is a limit hit", "", dropped},
    {"http_repeated_escapes", "A URI that is percent-encoded twice", "Each decoding is inspected",
     ""},
    {"http_endless_escapes", "A path that is percent-encoded more than twice",
     "Each decoding is inspected", ""},
    {"http_odd_target", "A request's target that has escapes but no path",
     "Read as it is, and as a path", ""},
    {"http_headless_response", "An answer to an HTTP/1 request that has no status line",
     "Read as all body, and from any status line in it", ""},
    {"tcp_handshake_conflict", "SYNs of one side that disagree, with data at stake",
     "The last before any data counts", "", dropped},
    {"http_hidden_header", "A request with a line that only some servers take for a header",
     "Only a line feed ends a line, and a blank continues it", "", dropped},
    {"dns_malformed", "A DNS message that is cut short, or has a bad name or record", up_to_fault,
     ""},
    {"http2_malformed", "An HTTP/2 frame or header block that cannot be decoded", up_to_fault, ""},
    {"websocket_malformed", "A WebSocket frame that cannot be decoded", up_to_fault, ""},
    {"tls_malformed_record", "Bytes in a TLS connection that are no record", up_to_fault, ""},
    {"tls_malformed_handshake", "A TLS hello or other handshake message that cannot be decoded",
     up_to_fault, ""},
    {"tls_malformed_certificate", "A certificate that cannot be decoded", up_to_fault, ""},
    {"quic_malformed", "A QUIC Initial packet that cannot be decrypted or decoded", up_to_fault,
     ""},
    {"ssh_malformed", "An SSH banner or key exchange that cannot be decoded", up_to_fault, ""},
    {"smb_malformed", "An SMB message that cannot be decoded", up_to_fault, ""},
    {"krb5_malformed", "A Kerberos message that cannot be decoded", up_to_fault, ""},
    {"dhcp_malformed", "A DHCP message that cannot be decoded", up_to_fault, ""},
    {"snmp_malformed", "An SNMP message that cannot be decoded", up_to_fault, ""},
    {"mqtt_malformed", "An MQTT packet that cannot be decoded", up_to_fault, ""},
    {"dnp3_malformed", "A DNP3 frame with a wrong CRC, or that cannot be decoded", up_to_fault, ""},
});

}  // namespace

std::span<const AnomalyRow, anomaly_count> anomaly_rows() noexcept { return rows; }

std::optional<Anomaly> find_anomaly(std::string_view name) noexcept {
    const auto* const row = std::ranges::find(rows, name, &AnomalyRow::name);
    if (row == rows.end()) return std::nullopt;
    return static_cast<Anomaly>(row - rows.begin());
}

AnomalySet dropping_events() noexcept {
    AnomalySet set = 0;
    for (std::size_t i = 0; i < rows.size(); ++i)
        if (rows[i].drops) set |= bit(static_cast<Anomaly>(i));
    return set;
}

}  // namespace fyke
