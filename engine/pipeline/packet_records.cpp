// The recorder's records of packets and flows, which need no parser. The keys are Suricata's.
#include <array>
#include <bit>

#include "engine/packet/peek.h"
#include "engine/packet/tunnel.h"
#include "engine/pipeline/recorder.h"
#include "engine/protocol/describe.h"

namespace fyke {
namespace {

using NamedFlag = std::pair<std::string_view, std::uint8_t>;

// Drop records have the first six.
constexpr NamedFlag tcp_flag_keys[] = {
    {"syn", tcp_flag::syn}, {"fin", tcp_flag::fin}, {"rst", tcp_flag::rst}, {"psh", tcp_flag::psh},
    {"ack", tcp_flag::ack}, {"urg", tcp_flag::urg}, {"ecn", tcp_flag::ece}, {"cwr", tcp_flag::cwr}};

// As Verdict, and as FlowEnd.
constexpr std::array<std::string_view, verdict_count> drop_reasons{
    "", "rules", "flow drop", "limit", "conflicting overlap", "bad checksum", "ambiguous"};
constexpr std::array<std::string_view, 4> end_reasons{"timeout", "forced", "tcp_reuse", "shutdown"};

void describe_ip_header(const Packet& packet, RecordWriter& out) {
    if (packet.header.empty()) return;
    out.number("len", be16(packet.header, packet.is_v6 ? 4 : 2));
    out.number(packet.is_v6 ? "tc" : "tos", packet.tos);
    out.number(packet.is_v6 ? "hoplimit" : "ttl", packet.ttl);
    packet.is_v6 ? out.number("flowlbl", be32(packet.header, 0) & 0xFFFFF)
                 : out.number("ipid", packet.id);
}

void describe_transport_header(const Packet& packet, RecordWriter& out) {
    const Bytes header = packet.datagram;
    if (packet.transport == Transport::tcp && header.size() >= 20) {
        out.number("tcpseq", packet.seq);
        out.number("tcpack", packet.ack);
        out.number("tcpwin", packet.window);
        for (const auto& [key, flag] : std::span(tcp_flag_keys).first(6))
            out.boolean(key, packet.has(flag));
        out.number("tcpres", header[12] & 0x0F);
        out.number("tcpurgp", be16(header, 18));
    } else if (packet.transport == Transport::udp && header.size() >= 8) {
        out.number("udplen", be16(header, 4));
    } else if (packet.transport == Transport::icmp && header.size() >= 8) {
        out.number("icmp_id", be16(header, 4));
        out.number("icmp_seq", be16(header, 6));
    }
}

bool has_sent_fin(const Flow& flow, Direction direction) noexcept {
    return (flow.log[0].tcp_flags[direction] & tcp_flag::fin) != 0;
}

bool is_closed(const Flow& flow) noexcept {
    return flow.tcp.was_reset() ||
           (has_sent_fin(flow, Direction::to_server) && has_sent_fin(flow, Direction::to_client));
}

std::string_view tcp_state_of(const Flow& flow) noexcept {
    if (is_closed(flow)) return "closed";
    if (has_sent_fin(flow, Direction::to_client)) return "close_wait";
    if (has_sent_fin(flow, Direction::to_server)) return "fin_wait2";
    if (flow.tcp.is_established()) return "established";
    return (flow.log[0].tcp_flags.to_client & tcp_flag::syn) != 0 ? "syn_recv" : "syn_sent";
}

void describe_tcp(const Flow& flow, RecordWriter& out) {
    const FlowLog& log = flow.log[0];
    const auto all = static_cast<std::uint8_t>(log.tcp_flags.to_server | log.tcp_flags.to_client);
    out.hex("tcp_flags", {&all, 1});
    out.hex("tcp_flags_ts", {&log.tcp_flags.to_server, 1});
    out.hex("tcp_flags_tc", {&log.tcp_flags.to_client, 1});
    for (const auto& [key, flag] : tcp_flag_keys) out.flag(key, (all & flag) != 0);
    out.text("state", tcp_state_of(flow));
}

std::string_view flow_state_of(const Flow& flow, const FlowTotals& totals) noexcept {
    if (flow.transport != Transport::tcp)
        return totals.packets.to_client > 0 ? "established" : "new";
    return is_closed(flow) ? "closed" : flow.tcp.is_established() ? "established" : "new";
}

void describe_flow(const EndedFlow& ended, const FlowTotals& totals, Time end, RecordWriter& out) {
    using std::chrono::floor, std::chrono::seconds;
    const Flow& flow = *ended.flow;
    const FlowLog& log = flow.log[0];
    out.count("pkts_toserver", totals.packets.to_server);
    out.count("pkts_toclient", totals.packets.to_client);
    out.count("bytes_toserver", totals.bytes.to_server);
    out.count("bytes_toclient", totals.bytes.to_client);
    out.time("start", totals.start);
    out.time("end", end);
    out.number("age", (floor<seconds>(end) - floor<seconds>(totals.start)).count());
    out.text("state", flow_state_of(flow, totals));
    out.text("reason", end_reasons[static_cast<std::size_t>(ended.reason)]);
    out.boolean("alerted", log.has_alerted);
    if (flow.is_blocked || flow.pass == FlowPass::granted)
        out.text("action", flow.is_blocked ? "drop" : "pass");
    if (log.transactions > 0) out.number("tx_cnt", log.transactions);
}

// Suricata has no flows of other protocols, which are mostly routers' chatter and tunnels.
bool is_conversation(const Flow& flow) noexcept {
    constexpr std::uint8_t esp = 50;
    const std::uint8_t protocol = flow.log[0].protocol;
    return flow.transport != Transport::ip || protocol == ip_protocol::sctp || protocol == esp;
}

void describe_service(const Flow& flow, RecordWriter& out) {
    const ServiceId service = flow.app.service();
    const ServiceId first = flow.log[0].first_service;
    const bool has_had_payload =
        flow.transport == Transport::udp ||
        (flow.transport == Transport::tcp && (flow.tcp.stream(Direction::to_server).next() > 0 ||
                                              flow.tcp.stream(Direction::to_client).next() > 0));
    if (has_had_payload)
        out.text("app_proto",
                 service != no_service ? protocol_of(service).eve_service() : "failed");
    if (first != no_service && first != service)
        out.text("app_proto_orig", protocol_of(first).eve_service());
}

void describe_address(std::string_view key, const Address& address, bool is_v6, RecordWriter& out) {
    std::array<std::uint8_t, 16> bytes{};
    for (std::size_t i = 0; i < 8; ++i) {
        bytes[i] = static_cast<std::uint8_t>(address.high >> (56 - 8 * i));
        bytes[i + 8] = static_cast<std::uint8_t>(address.low >> (56 - 8 * i));
    }
    out.address(key, Bytes(bytes).last(is_v6 ? 16 : 4));
}

}  // namespace

void Recorder::describe_tunnel(const Inspection& inspection, Inspections inspections) {
    const Packet* outermost = nullptr;
    std::int64_t depth = 0;
    for (const Inspection& outer : Inspections(inspections.data(), &inspection)) {
        if (!inspection.is_real || !outer.is_real ||
            tunnelled(outer.packet, tunnel_ports_).type == ether_type::none)
            continue;
        if (depth++ == 0) outermost = &outer.packet;
    }
    if (outermost == nullptr) return;
    out_.object("tunnel", [&] {
        describe_address("src_ip", outermost->source.address, outermost->is_v6, out_);
        out_.number("src_port", outermost->source.port);
        describe_address("dest_ip", outermost->destination.address, outermost->is_v6, out_);
        out_.number("dest_port", outermost->destination.port);
        describe_named("proto", outermost->protocol, ip_protocol_names, out_);
        out_.number("depth", depth);
    });
}

// Once for each kind in a flow, since a fault of the path or the capture is in every packet.
void Recorder::record_anomalies(const Inspection& inspection, const FrameResult& frame) {
    AnomalySet events = inspection.findings.events & options_.anomalies;
    if (inspection.flow != nullptr) {
        AnomalySet& recorded = log_of(inspection).recorded_events;
        events &= ~std::exchange(recorded, recorded | events);
    }
    for (; events != 0; events &= events - 1) {
        const auto anomaly = static_cast<Anomaly>(std::countr_zero(events));
        const std::string_view type = anomaly_type(anomaly);
        out_.object("anomaly", [&] {
            if (type == "applayer") {
                out_.text_if_any("app_proto", protocol_of(inspection.service).eve_service());
                out_.text("layer", "proto_parser");
            }
            out_.text("type", type);
            out_.text("event", anomaly_rows()[static_cast<std::size_t>(anomaly)].name);
        });
        Record& record = add("anomaly", inspection.packet, inspection.flow, frame);
        if (inspection.is_real || inspection.flow == nullptr) continue;
        // The flow's end has raised it, and when a worker comes to that depends on its other flows.
        record.time = log_of(inspection).last_seen;
        record.packet_number = log_of(inspection).last_packet;
    }
}

void Recorder::record_drop(const FrameResult& frame, Inspections inspections, Verdict verdict) {
    const bool is_inspected = !inspections.empty() && inspections.back().is_real;
    const auto packet = is_inspected ? inspections.back().packet : peek_packet(frame.frame);
    if (!packet) return;
    const Flow* flow = is_inspected ? inspections.back().flow : frame.flow;
    if (flow != nullptr)
        out_.text("direction",
                  flow->direction_of(*packet) == Direction::to_server ? "to_server" : "to_client");
    out_.object("drop", [&] {
        describe_ip_header(*packet, out_);
        describe_transport_header(*packet, out_);
        out_.text("reason", drop_reasons[static_cast<std::size_t>(verdict)]);
    });
    add("drop", *packet, flow, frame);
}

// Past a few types, the last stands for all the rest.
void Recorder::count_icmp(IcmpKind kind, const Inspection& inspection, const Frame& frame,
                          FlowLog& log) {
    constexpr std::size_t most_types = 64;
    const auto asked_by_peer = icmp_counterpart(inspection.packet.is_v6, kind.type);
    IcmpExchange* exchange = std::ranges::find_if(log.icmp, [&](const IcmpExchange& each) {
        return each.direction == inspection.direction ? each.asked.type == kind.type
                                                      : each.asked.type == asked_by_peer;
    });
    if (exchange == log.icmp.end())
        exchange =
            log.icmp.size() == most_types || (!log.icmp.empty() && !pool_.can_meet(Need::extra))
                ? &log.icmp.back()
                : &log.icmp.push_back(pool_, {inspection.direction, kind, {}, {0, frame.time}});
    const bool is_answer = exchange->direction != inspection.direction;
    const Direction way = is_answer ? Direction::to_client : Direction::to_server;
    if (is_answer && !exchange->answer) exchange->answer = kind;
    ++exchange->totals.packets[way];
    exchange->totals.bytes[way] += std::max<std::size_t>(frame.wire_length, frame.bytes.size());
    exchange->end = log.last_seen;
}

void Recorder::record_flow(EndedFlow ended) {
    const Flow& flow = *ended.flow;
    if (flow.log.empty() || std::exchange(flow.log[0].is_recorded, true)) return;
    if (!is_conversation(flow) && !flow.log[0].has_alerted) return;
    // A worker may notice a time-out late, or not before it stops.
    if (const Time deadline = flow.log[0].last_seen + ended.timeout;
        ended.reason == FlowEnd::timeout || deadline < ended.time) {
        ended.reason = FlowEnd::timeout;
        ended.time = deadline;
    }
    for (const IcmpExchange& exchange : flow.log[0].icmp) record_icmp(exchange, ended);
    if (!flow.log[0].icmp.empty()) return;
    describe_service(flow, out_);
    out_.object("flow", [&] {
        describe_flow(ended, {0, flow.start, flow.packets, flow.bytes}, flow.log[0].last_seen,
                      out_);
    });
    if (flow.transport == Transport::tcp) out_.object("tcp", [&] { describe_tcp(flow, out_); });
    add("flow", flow, Direction::to_server).time = ended.time;
}

void Recorder::record_icmp(const IcmpExchange& exchange, const EndedFlow& ended) {
    if (exchange.answer) {
        out_.number("response_icmp_type", exchange.answer->type);
        out_.number("response_icmp_code", exchange.answer->code);
    }
    out_.object("flow", [&] { describe_flow(ended, exchange.totals, exchange.end, out_); });
    Record& record = add("flow", *ended.flow, exchange.direction);
    record.time = ended.time;
    record.icmp = exchange.asked;
}

std::string_view anomaly_type(Anomaly anomaly) noexcept {
    using enum Anomaly;
    if (anomaly_rows()[static_cast<std::size_t>(anomaly)].name.starts_with("tcp_") ||
        anomaly == low_ttl || anomaly == wrong_side || anomaly == source_routed_data)
        return "stream";
    return anomaly <= fragment_invalid ? "decode" : "applayer";
}

AnomalySet anomalies_of_type(std::string_view type) noexcept {
    AnomalySet set = 0;
    for (std::size_t i = 0; i < anomaly_count; ++i)
        if (anomaly_type(static_cast<Anomaly>(i)) == type) set |= bit(static_cast<Anomaly>(i));
    return set;
}

}  // namespace fyke
