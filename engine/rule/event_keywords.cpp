// Suricata's keywords for what a sensor has made of a flow: its service, age and size, and the
// events in it. Of Suricata's events, fyke has those that correspond to one of its own.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

// Each list has Suricata's names, parted by blanks.
struct EventNames {
    Anomaly anomaly;
    std::string_view names;
};

constexpr EventNames app_layer_events[] = {
    {Anomaly::dhcp_malformed, "dhcp.malformed_options dhcp.truncated_options"},
    {Anomaly::dnp3_malformed, "dnp3.len_too_small dnp3.bad_link_crc dnp3.bad_transport_crc"},
    {Anomaly::dns_malformed, "dns.malformed_data dns.infinite_loop dns.name_too_long"},
    {Anomaly::http_conflicting_lengths,
     "http.duplicate_content_length_field_in_request "
     "http.duplicate_content_length_field_in_response"},
    {Anomaly::http_odd_chunk, "http.invalid_request_chunk_len http.invalid_response_chunk_len"},
    {Anomaly::http_folded_request, "http.invalid_request_field_folding"},
    {Anomaly::http_folded_response, "http.invalid_response_field_folding"},
    {Anomaly::http_too_many_codings, "http.too_many_encoding_layers"},
    {Anomaly::http_repeated_escapes, "http.double_encoded_uri"},
    {Anomaly::http2_malformed, "http2.invalid_frame_data http2.invalid_header"},
    {Anomaly::krb5_malformed, "krb5.malformed_data"},
    {Anomaly::mqtt_malformed, "mqtt.malformed_traffic"},
    {Anomaly::quic_malformed, "quic.failed_decrypt quic.error_on_data"},
    {Anomaly::smb_malformed, "smb.malformed_data"},
    {Anomaly::snmp_malformed, "snmp.malformed_data"},
    {Anomaly::ssh_malformed, "ssh.invalid_banner ssh.invalid_record"},
    {Anomaly::tls_malformed_record, "tls.invalid_ssl_record tls.invalid_record_type"},
    {Anomaly::tls_malformed_handshake,
     "tls.invalid_handshake_message tls.handshake_invalid_length "
     "tls.invalid_sni_length tls.invalid_sni_type tls.multiple_sni_extensions"},
    {Anomaly::tls_malformed_certificate, "tls.invalid_certificate tls.certificate_invalid_der"},
};

constexpr EventNames stream_events[] = {
    {Anomaly::tcp_conflict, "reassembly_overlap_different_data"},
    {Anomaly::tcp_gap_skipped, "reassembly_seq_gap"},
    {Anomaly::tcp_out_of_window, "est_packet_out_of_window"},
    {Anomaly::tcp_old_timestamp, "pkt_invalid_timestamp"},
    {Anomaly::tcp_stray_fin, "fin_out_of_window"},
    {Anomaly::tcp_stray_reset, "suspected_rst_inject"},
    {Anomaly::tcp_port_reuse, "est_syn_resend_diff_seq"},
    {Anomaly::tcp_handshake_conflict,
     "3whs_syn_resend_diff_seq_on_syn_recv 3whs_synack_resend_with_diff_seq"},
};

// These begin with `ipv4.` or `ipv6.`.
constexpr EventNames ip_events[] = {
    {Anomaly::fragment_conflict, "ipv4.frag_overlap ipv6.frag_overlap"},
    {Anomaly::ipv6_odd_chain, "ipv6.exthdr_dupl_fh ipv6.exthdr_dupl_hh"},
};

struct DefectNames {
    Defect defect;
    std::string_view names;
};

constexpr DefectNames decode_defects[] = {
    {Defect::ip_version_wrong, "ipv4.wrong_ip_version ipv6.wrong_ip_version"},
    {Defect::ip_header_truncated, "ipv4.pkt_too_small ipv6.pkt_too_small"},
    {Defect::ip_length_below_header, "ipv4.hlen_too_small ipv4.iplen_smaller_than_hlen"},
    {Defect::ip_payload_truncated, "ipv4.trunc_pkt ipv6.trunc_pkt"},
    {Defect::ipv6_extension_truncated, "ipv6.trunc_exthdr"},
    {Defect::tcp_header_truncated, "tcp.pkt_too_small"},
    {Defect::tcp_offset_below_header, "tcp.hlen_too_small"},
    {Defect::udp_header_truncated, "udp.hlen_too_small"},
    {Defect::udp_length_below_header, "udp.len_invalid"},
    {Defect::udp_payload_truncated, "udp.pkt_too_small"},
    {Defect::icmp_header_truncated, "icmpv4.pkt_too_small icmpv6.pkt_too_small"},
};

template <typename Row, std::size_t size>
const Row* row_naming(const Row (&rows)[size], std::string_view name) {
    const Row* const row = std::ranges::find_if(rows, [&](const Row& each) {
        return std::ranges::count(split(each.names, " "), name) > 0;
    });
    return row != std::end(rows) ? row : nullptr;
}

void add_event(Arguments& arguments, Draft& draft, std::string_view name, const EventNames* row) {
    if (row != nullptr)
        draft.rule.packet_tests.emplace_back(HasEvent{bit(row->anomaly)});
    else
        arguments.refuse(name, fmt::format("fyke has no event that corresponds to '{}'", name));
}

void parse_app_layer_event(Arguments& arguments, Draft& draft) {
    const std::string_view name = arguments.whole();
    const bool of_request = name.find("request") != npos;
    if (of_request || name.find("response") != npos)
        draft.rule.direction = of_request ? Direction::to_server : Direction::to_client;
    // This one is no more than a test of a header.
    if (name.starts_with("http.invalid_transfer_encoding_value_in_re"))
        return draft.add(Content{.bytes = "chunked", .caseless = true, .negated = true},
                         BufferSpec(field_named("http_header:field"), "transfer-encoding"));
    add_event(arguments, draft, name, row_naming(app_layer_events, name));
}

void parse_engine_event(Arguments& arguments, Draft& draft) {
    std::string_view name = arguments.whole();
    const bool is_of_stream = arguments.keyword() == "stream-event" || name.starts_with("stream.");
    if (name.starts_with("stream.") || name.starts_with("decoder."))
        name.remove_prefix(name.find('.') + 1);
    if (is_of_stream) return add_event(arguments, draft, name, row_naming(stream_events, name));

    auto& tests = draft.rule.packet_tests;
    const std::string_view layer = name.substr(0, name.find('.'));
    if (const int version = layer.ends_with("v4") ? 4 : layer.ends_with("v6") ? 6 : 0; version > 0)
        tests.emplace_back(FieldInRange{PacketField::ip_version, {version, version}});
    const DefectNames* row = row_naming(decode_defects, name);
    if (row == nullptr) return add_event(arguments, draft, name, row_naming(ip_events, name));
    const auto defect = static_cast<std::int64_t>(row->defect);
    tests.emplace_back(HasEvent{bit(Anomaly::malformed_packet)});
    tests.emplace_back(FieldInRange{PacketField::defect, {defect, defect}});
}

void parse_app_layer_protocol(Arguments& arguments, Draft& draft) {
    std::string_view name = trim(arguments.next("a protocol"), "\"");
    const bool negated = Arguments::negation(name);
    // A flow has one service here, whichever side shows it.
    if (!arguments.empty())
        arguments.choice(arguments.next(""),
                         {"direction", "final", "either", "to_server", "to_client"});
    ServiceTest test{services_in_rule(lower_case(name)), name == "unknown" && !negated};
    test.services[no_service] = name == "failed";
    if (test.services.none() && !test.pending)
        arguments.refuse(name, fmt::format("fyke knows no service '{}'", name));
    if (negated) test.services.flip();
    draft.rule.packet_tests.emplace_back(test);
}

void parse_flow_age(Arguments& arguments, Draft& draft) {
    draft.rule.packet_tests.emplace_back(
        FieldInRange{PacketField::flow_age, arguments.suricata_range(arguments.whole())});
}

// The direction is the first argument, or else ends the keyword's name.
template <StreamSize::Unit unit>
void parse_flow_count(Arguments& arguments, Draft& draft) {
    const std::size_t mark = arguments.keyword().find('_');
    const std::string_view way =
        mark == npos ? arguments.next("a direction") : arguments.keyword().substr(mark + 1);
    const std::size_t of = arguments.choice(way, {"either", "toserver", "toclient"});
    draft.rule.packet_tests.emplace_back(
        StreamSize{static_cast<StreamSize::Of>(of),
                   arguments.suricata_range(arguments.next("a range"), {.max = INT64_MAX}), unit});
}

constexpr auto parse_flow_packets = parse_flow_count<StreamSize::Unit::packets>;
constexpr auto parse_flow_bytes = parse_flow_count<StreamSize::Unit::frame_bytes>;

constexpr auto event_rows = std::to_array<Keyword>({
    {"app-layer-protocol",
     "The flow is of this service, or with `!` is known not to be. `failed` stands for no known "
     "service, and `unknown` for one that has yet to show.",
     "app-layer-protocol:!tls;", parse_app_layer_protocol, true},
    {"flow.age", "Compares the whole seconds since the flow began.", "flow.age:>3600;",
     parse_flow_age},
    {"flow.pkts", "Compares the flow's packets so far: `toserver`, `toclient` or `either`.",
     "flow.pkts:toserver, >100;", parse_flow_packets},
    {"flow.pkts_toserver", "The same, for one direction.", "flow.pkts_toserver:>100;",
     parse_flow_packets},
    {"flow.pkts_toclient", "The same, for the other.", "flow.pkts_toclient:>100;",
     parse_flow_packets},
    {"flow.bytes", "Compares the bytes of the flow's frames in the same way.",
     "flow.bytes:either, >1mb;", parse_flow_bytes},
    {"flow.bytes_toserver", "The same, for one direction.", "flow.bytes_toserver:>1mb;",
     parse_flow_bytes},
    {"flow.bytes_toclient", "The same, for the other.", "flow.bytes_toclient:>1mb;",
     parse_flow_bytes},
    {"app-layer-event", "A protocol's parser raises the [event](evasion.md) that corresponds.",
     "app-layer-event:dns.malformed_data;", parse_app_layer_event, true},
    {"decode-event", "The same for a packet's headers.", "decode-event:udp.pkt_too_small;",
     parse_engine_event, true, "engine-event"},
    {"stream-event", "The same for a TCP stream.",
     "stream-event:reassembly_overlap_different_data;", parse_engine_event, true},
});

}  // namespace

KeywordFamily event_keywords() { return {"Services, counters and events", event_rows}; }

}  // namespace fyke
