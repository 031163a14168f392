#include "daemon/log/describe.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/log/escapes.h"
#include "daemon/log/header_lines.h"
#include "daemon/log/times.h"
#include "engine/base/text.h"
#include "engine/packet/decode.h"
#include "engine/packet/tunnel.h"

namespace fyke {
namespace {

using Text = std::string_view;

// As Outcome, as Transport and as LinkType.
constexpr std::array<Text, 5> action_names{"allow", "drop", "block", "would_drop", "would_block"};
constexpr std::array<Text, 4> transport_names{"IP", "ICMP", "TCP", "UDP"};
constexpr std::array<std::uint32_t, 7> link_numbers{1, 101, 0, 113, 276, 9, 104};

// Snort 3's, so that `full` has the same links.
constexpr std::pair<Text, Text> reference_systems[] = {
    {"arachnids", "http://www.whitehats.com/info/IDS"},
    {"bugtraq", "http://www.securityfocus.com/bid/"},
    {"cve", "http://cve.mitre.org/cgi-bin/cvename.cgi?name="},
    {"mcafee", "http://vil.nai.com/vil/content/v_"},
    {"msb", "http://technet.microsoft.com/en-us/security/bulletin/"},
    {"nessus", "http://cgi.nessus.org/plugins/dump.php3?id="},
    {"osvdb", "http://osvdb.org/show/osvdb/"},
    {"url", "http://"},
};

bool wants(const AlertFieldSet& wanted, AlertField field) { return wanted[field.index]; }

std::string mac_text(Bytes six) {
    return fmt::format("{:02X}:{:02X}:{:02X}:{:02X}:{:02X}:{:02X}", six[0], six[1], six[2], six[3],
                       six[4], six[5]);
}

void describe_link(const Frame& frame, const AlertFieldSet& wanted, LoggedAlert& logged) {
    constexpr std::size_t ethernet_header_size = 14;
    if (frame.bytes.empty()) return;
    logged.set("link_type", link_numbers[static_cast<std::size_t>(frame.link)]);
    if (wants(wanted, "b64_packet")) logged.set("b64_packet", to_base64(as_text(frame.bytes)));
    if (frame.link != LinkType::ethernet || frame.bytes.size() < ethernet_header_size) return;
    if (wants(wanted, "eth_dst")) logged.set("eth_dst", mac_text(frame.bytes));
    if (wants(wanted, "eth_src")) logged.set("eth_src", mac_text(frame.bytes.subspan(6)));
    logged.set("eth_type", fmt::format("0x{:X}", be16(frame.bytes, 12)));
    logged.set("eth_len", std::max<std::size_t>(frame.wire_length, frame.bytes.size()));
}

void describe_transport(const Packet& packet, LoggedAlert& logged) {
    const Bytes datagram = packet.datagram;
    if (packet.transport == Transport::tcp) {
        logged.set("tcp_flags", tcp_flags_text(packet.flags));
        logged.set("tcp_seq", packet.seq);
        logged.set("tcp_ack", packet.ack);
        logged.set("tcp_win", packet.window);
        logged.set("tcp_len", datagram.size() - packet.payload.size());
    } else if (packet.transport == Transport::udp) {
        logged.set("udp_len", be16(datagram, 4));
    } else if (packet.transport == Transport::icmp) {
        logged.set("icmp_type", datagram[0]);
        logged.set("icmp_code", datagram[1]);
        if (datagram.size() < 8) return;
        logged.set("icmp_id", be16(datagram, 4));
        logged.set("icmp_seq", be16(datagram, 6));
    }
}

void describe_packet(const Packet& packet, const AlertFieldSet& wanted, LoggedAlert& logged) {
    logged.set("ip_proto", packet.protocol);
    logged.set("pkt_len", ip_length(packet));
    if (packet.header.empty()) return;
    logged.set("ip_id", packet.id);
    logged.set("ip_len", ip_length(packet) - packet.header.size());
    logged.set("tos", packet.tos);
    logged.set("ttl", packet.ttl);
    describe_transport(packet, logged);
    if (wants(wanted, "headers")) logged.set("headers", header_lines(packet));
    if (wants(wanted, "b64_data")) logged.set("b64_data", to_base64(as_text(packet.payload)));
}

void describe_evidence(const Evidence& evidence, const AlertFieldSet& wanted, LoggedAlert& logged) {
    describe_link(evidence.frame, wanted, logged);
    describe_packet(evidence.packet, wanted, logged);
    logged.set("pkt_gen", evidence.is_of_stream            ? "stream_tcp"
                          : evidence.packet.is_reassembled ? "stream_ip"
                                                           : "raw");
    const Text service = protocol_of(evidence.service).name;
    logged.set("service", service.empty() ? "unknown" : service);
    for (const auto& [source, value] : evidence.fields) {
        const AlertField field = std::ranges::find(eve_places(), source, &EvePlace::source)->field;
        if (wants(wanted, field))
            field.repeats() ? logged.add_item(field, value) : logged.set(field, value);
    }
    logged.set("matches", pack_excerpts(evidence.excerpts));
}

void describe_flow(const FlowTotals& flow, const AlertFieldSet& wanted, LoggedAlert& logged) {
    static const AlertFieldSet all =
        as_field_set({"flow_id", "flowstart_time", "flow_start", "client_pkts", "server_pkts",
                      "client_bytes", "server_bytes"});
    if ((wanted & all).none()) return;
    const auto seconds = static_cast<std::uint64_t>(whole_seconds(flow.start));
    logged.set("flow_id", flow.id);
    logged.set("flowstart_time", seconds);
    logged.set("flow_start", whole_microseconds(flow.start));
    if (flow.packets.to_server + flow.packets.to_client == 0) return;  // It is not tracked.
    logged.set("client_pkts", flow.packets.to_server);
    logged.set("server_pkts", flow.packets.to_client);
    logged.set("client_bytes", flow.bytes.to_server);
    logged.set("server_bytes", flow.bytes.to_client);
}

void describe_rule(const Signature& rule, const AlertFieldSet& wanted, LoggedAlert& logged) {
    logged.set("gid", rule.gid);
    logged.set("sid", rule.sid);
    logged.set("rev", rule.rev);
    logged.set("msg", rule.message);
    logged.set("class", rule.classification.empty() ? Text("none") : rule.classification);
    logged.set("priority", rule.priority);
    if (wants(wanted, "references"))
        for (const std::string& reference : rule.references)
            logged.add_item("references", reference_link(reference));
    if (wants(wanted, "metadata"))
        for (const std::string& item : rule.metadata) logged.add_item("metadata", item);
    const auto is_target = [&](Target end, Text item) {
        return rule.target == end || std::ranges::count(rule.metadata, item) > 0;
    };
    if (is_target(Target::source, "target src_ip")) logged.set("target", logged["src_addr"]);
    if (is_target(Target::destination, "target dst_ip")) logged.set("target", logged["dst_addr"]);
}

}  // namespace

void describe_alert(const Record& alert, const AlertFieldSet& wanted, LoggedAlert& logged) {
    logged.time = alert.time;
    logged.set("pkt_num", alert.packet_number);
    logged.set("action", action_names[static_cast<std::size_t>(alert.outcome)]);
    if (alert.was_dropped) logged.set("verdict", "blocked");
    logged.set("proto", transport_names[static_cast<std::size_t>(alert.transport)]);
    logged.set("dir", alert.to_server ? "C2S" : "S2C");
    logged.set("vlan", alert.vlan);
    logged.set("src_addr", to_string(alert.source.address, alert.is_v6));
    logged.set("dst_addr", to_string(alert.destination.address, alert.is_v6));
    if (alert.transport == Transport::tcp || alert.transport == Transport::udp) {
        logged.set("src_port", alert.source.port);
        logged.set("dst_port", alert.destination.port);
    }
    describe_flow(alert.flow, wanted, logged);
    describe_rule(*alert.signature, wanted, logged);
    if (alert.evidence) describe_evidence(*alert.evidence, wanted, logged);
}

void describe_frame(Text bytes, std::uint32_t link_type, LoggedAlert& logged) {
    if (bytes.empty()) return;
    logged.set("link_type", link_type);
    logged.set("b64_packet", to_base64(bytes));
    const auto* const link = std::ranges::find(link_numbers, link_type);
    if (link == link_numbers.end()) return;
    const Frame frame{.bytes = as_bytes(bytes),
                      .link = static_cast<LinkType>(link - link_numbers.begin())};
    const AlertFieldSet all = ~AlertFieldSet();
    describe_link(frame, all, logged);
    // In a tunnel, the alert may be about any of the layers.
    for (auto carried = strip_links(frame); carried && carried->is_ip();) {
        Packet packet;
        if (!decode_packet(*carried, packet)) return;
        if (packet.source.address == parse_address(logged["src_addr"]))
            describe_packet(packet, all, logged);
        carried = strip_links(tunnelled(packet, {}));
    }
}

std::string reference_link(Text reference) {
    const std::size_t comma = reference.find(',');
    if (comma == Text::npos) return std::string(reference);
    const Text system = trim(reference.substr(0, comma));
    const Text id = trim(reference.substr(comma + 1));
    if (id.starts_with("http://") || id.starts_with("https://")) return std::string(id);
    for (const auto& [name, start] : reference_systems)
        if (equal_ignoring_case(name, system)) return fmt::format("{}{}", start, id);
    return fmt::format("{} {}", system, id);
}

}  // namespace fyke
