#include "engine/pipeline/preprocessor.h"

#include "engine/compile/fast_pattern.h"
#include "engine/detect/detector.h"
#include "engine/packet/checksum.h"
#include "engine/packet/decode.h"
#include "engine/packet/peek.h"
#include "engine/packet/tunnel.h"

namespace fyke {
namespace {

constexpr std::size_t look_ahead = 9;  // In frames.
constexpr std::size_t headers = 128;   // In bytes, as a rule.

void join_flow(Inspection& inspection, Flow& flow, Direction direction) noexcept {
    ++flow.in_flight;
    inspection.set_flow(flow);
    inspection.direction = direction;
}

}  // namespace

void Preprocessor::take(std::span<const Frame> frames, Burst& burst) {
    out_.start_burst(burst);
    arrivals_.resize(frames.size());
    for (std::size_t i = 0; i < frames.size(); ++i) {
        // A NIC or another core has written them.
        if (i + look_ahead < frames.size()) prefetch(frames[i + look_ahead].bytes.data(), headers);
        Arrival& arrival = arrivals_[i];
        arrival.decoding = decode(strip_links(frames[i]), frames[i], arrival.packet);
        arrival.key = tracker_.key_of(arrival.packet, frames[i]);
        flows().prefetch_slot(arrival.key.hash);
    }
    for (std::size_t next = 0; next < frames.size() + look_ahead; ++next) {
        prefetch_flows(next);
        if (next >= look_ahead) take(frames[next - look_ahead], arrivals_[next - look_ahead]);
    }
}

// With thousands of flows at once, none is still in the cache when its next packet comes. So a flow
// is fetched while the frames before it are taken in: first itself, then what it points to.
void Preprocessor::prefetch_flows(std::size_t next) {
    if (next < arrivals_.size()) {
        Arrival& arrival = arrivals_[next];
        Flows::Entry* entry = flows().guess(arrival.key.hash);
        prefetch(entry, sizeof *entry);
        // A bare acknowledgment needs no more.
        arrival.guess = arrival.packet.payload.empty() ? nullptr : entry;
    }
    const auto with_payload = [&](std::size_t index, auto fetch) {
        if (index < arrivals_.size() && arrivals_[index].guess != nullptr)
            fetch(arrivals_[index].guess->state(), arrivals_[index].packet);
    };
    with_payload(next - look_ahead / 3, [](const Flow& flow, const Packet& packet) {
        flow.app.prefetch_parser();
        if (flow.detection) prefetch(flow.detection.get(), sizeof(DetectionState));
        flow.raw[flow.direction_of(packet)].prefetch(longest_fast_pattern, packet.payload.size());
    });
    with_payload(next - look_ahead * 2 / 3, [](const Flow& flow, const Packet& packet) {
        if (flow.app.is_encrypted()) return;
        prefetch(packet.payload.data(), packet.payload.size());
        flow.app.prefetch_parsers_parts(flow.direction_of(packet));
        if (flow.detection) flow.detection->prefetch_rules(flow.direction_of(packet));
    });
}

// Of a malformed packet, `packet` has as much as was read.
Preprocessor::Decoding Preprocessor::decode(const Result<Carried, Defect>& carried,
                                            const Frame& frame, Packet& packet) {
    packet = {.has_offloaded_checksum = frame.has_offloaded_checksum};
    if (!carried) out_.count_defect(carried.error(), frame.bytes.size());
    if (!carried || !carried->is_ip()) return Decoding::not_ip;
    const auto decoded = decode_packet(*carried, packet);
    if (decoded) return Decoding::sound;
    if (carried->is_guessed && packet.header.empty()) return Decoding::not_ip;
    out_.count_defect(decoded.error(), carried->bytes.size());
    packet.defect = decoded.error();
    packet.is_v6 = carried->type == ether_type::ipv6;
    return Decoding::malformed;
}

void Preprocessor::take(const Frame& frame, Arrival& arrival) {
    out_.now = std::max(out_.now, frame.time);
    tracker_.expire_some();
    fragments_.expire();
    out_.start_frame(frame);
    if (take_predicted(frame, arrival)) return;
    const Verdict verdict = take_layers(frame, arrival, 0);
    out_.end_frame(frame, verdict);
    fragments_.expire();
}

// Header prediction, as in BSD's TCP: most packets acknowledge, or bring the next bytes of a
// connection in which nothing else is going on. False if this one has more to it.
bool Preprocessor::take_predicted(const Frame& frame, const Arrival& arrival) {
    const Packet& packet = arrival.packet;
    if ((packet.flags & ~tcp_flag::psh) != tcp_flag::ack || arrival.decoding != Decoding::sound ||
        packet.has_odd_chain)
        return false;
    Flows::Entry* entry = flows().find(arrival.key);
    if (entry == nullptr || entry->phase() != FlowPhase::established) return false;
    Flow& flow = entry->state();
    const Direction direction = flow.direction_of(packet);
    if (!flow.tcp.is_steady() || flows().has_expired(*entry, out_.now) ||
        !flow.inlets.is_usual(direction, tracker_.inlet_of(frame)))
        return false;
    if (!packet.payload.empty() && !TcpReassembler::is_predicted(flow, direction, packet))
        return false;
    const bool is_blank = (packet.payload.empty() || tcp_.is_ciphertext(flow, direction, packet)) &&
                          out_.options.observer == nullptr &&
                          !has_header_rules(out_.rules(), out_.group_of(flow, direction), packet);
    if ((packet.payload.empty() && !is_blank) ||
        (out_.options.count_checksums && !checksums_hold(packet)))
        return false;
    flows().touch(*entry, FlowPhase::established, out_.now);
    if (is_blank)
        take_uninspected(frame, packet, flow, direction);
    else
        take_next_segment(frame, packet, flow, direction);
    return true;
}

// A bare acknowledgment, or ciphertext. No rule can match it, so it gets no inspection.
void Preprocessor::take_uninspected(const Frame& frame, const Packet& packet, Flow& flow,
                                    Direction direction) {
    if (!packet.payload.empty()) tcp_.take_ciphertext(flow, direction, packet);
    tcp_.take_acknowledgment(flow, direction, packet);
    FrameResult& result = out_.end_frame(frame, Verdict::forward);
    result.direction = direction;
    result.tcp_flags = packet.flags;
    result.payload_size = static_cast<std::uint32_t>(packet.payload.size());
    result.flow = &flow;
}

void Preprocessor::take_next_segment(const Frame& frame, const Packet& packet, Flow& flow,
                                     Direction direction) {
    Inspection& inspection = out_.add(packet);
    join_flow(inspection, flow, direction);
    tracker_.expect(flow, direction, tcp_.take_predicted(inspection));
    out_.complete(inspection);
    out_.end_frame(frame, verdict_on_anomalies());
}

bool Preprocessor::end_flows(std::size_t most, Burst& burst) {
    out_.start_burst(burst);
    bool any = flows().size() > 0;
    for (; most > 0 && fragments_.abandon_any(); --most) any = true;
    for (; most > 0 && flows().size() > 0; --most)
        tracker_.end_flow(*flows().any(), FlowEnd::shutdown);
    return any;
}

bool Preprocessor::expire_flows(Time now, std::size_t most, Burst& burst) {
    out_.start_burst(burst);
    out_.now = std::max(out_.now, now);
    const bool any = tracker_.expire_some();
    while (burst.ended_flows.size() + burst.inspections.size() < most && tracker_.expire_some())
        continue;
    return any;
}

Verdict Preprocessor::take_layers(const Frame& frame, Arrival& arrival, int depth) {
    Packet& packet = arrival.packet;
    for (; arrival.decoding == Decoding::sound; ++depth) {
        if (!passes_checksums(packet)) return Verdict::bad_checksum;
        if (packet.is_fragment()) {
            if (!defragment(packet, frame, depth)) break;
            if (!passes_checksums(packet)) return Verdict::bad_checksum;
        }
        if (depth > 0 || packet.is_reassembled) arrival.key = tracker_.key_of(packet, frame);
        Carried inside = tunnelled(packet, out_.options.tunnel_ports);
        if (inside.type == ether_type::none) {
            take_packet(arrival, frame, false);
            break;
        }
        inside.vlan = packet.vlan;
        const auto carried = strip_links(inside);
        const bool is_tunnel = carried && carried->is_ip() && depth < fixed_limit::tunnels;
        if (carried && carried->is_ip() && !is_tunnel) out_.tally.exceed(Limit::tunnel_depth);
        if (is_tunnel) arrival.key = tracker_.key_of_tunnel(packet, frame);
        take_packet(arrival, frame, is_tunnel);
        if (!is_tunnel || verdict_on_anomalies() != Verdict::forward) break;
        arrival.decoding = decode(carried, frame, packet);
    }
    if (arrival.decoding == Decoding::malformed) out_.refuse(packet, Anomaly::malformed_packet);
    return verdict_on_anomalies();
}

// True if `packet` has become the whole datagram.
bool Preprocessor::defragment(Packet& packet, const Frame& frame, int depth) {
    std::pmr::vector<Packet> mixed(&out_.pool);
    const bool is_whole = fragments_.take(packet, frame, mixed);
    for (const Packet& other : mixed) {
        Arrival arrival{other, Decoding::sound};
        take_layers(frame, arrival, depth);
    }
    return is_whole;
}

bool Preprocessor::passes_checksums(const Packet& packet) {
    const PipelineOptions& options = out_.options;
    if (!options.count_checksums || checksums_hold(packet)) return true;
    ++out_.counters.bad_checksums;
    out_.tally.raise(Anomaly::bad_checksum);
    if (!options.skip_bad_checksums || options.tolerates(Anomaly::bad_checksum)) return true;
    out_.tally.leave_uninspected(packet.payload.size());
    out_.refuse(packet, Anomaly::bad_checksum);
    return false;
}

void Preprocessor::take_packet(const Arrival& arrival, const Frame& frame, bool is_tunnel) {
    const Packet& packet = arrival.packet;
    if (packet.has_odd_chain) out_.tally.raise(Anomaly::ipv6_odd_chain);
    // A flow that this ends is inspected first.
    Flows::Entry* entry = tracker_.find_flow(packet, arrival.key, frame);
    Inspection& inspection = out_.add(packet);
    inspection.headers_only = is_tunnel && packet.transport == Transport::ip;
    if (entry != nullptr) {
        take_in_flow(inspection, *entry, frame);
    } else {
        // With no room to remember it, the packet is inspected by itself.
        inspection.direction =
            comes_from_client(packet) ? Direction::to_server : Direction::to_client;
        inspection.established = !packet.has(tcp_flag::syn);
        out_.show_alone(inspection, packet.payload);
    }
    out_.complete(inspection);
}

void Preprocessor::take_in_flow(Inspection& inspection, Flows::Entry& entry, const Frame& frame) {
    const Packet& packet = inspection.packet;
    Flow& flow = entry.state();
    join_flow(inspection, flow, flow.direction_of(packet));
    flow.was_answered |= inspection.direction == Direction::to_client;
    inspection.established = flow.was_answered;
    if (packet.transport == Transport::tcp) {
        tracker_.expect(flow, inspection.direction,
                        tcp_.take(inspection, tracker_.inlet_of(frame)));
    } else if (!flow.is_blocked) {
        if (packet.transport == Transport::udp) {
            ParserContext context = out_.parser_context(flow);
            flow.app.feed_datagram(inspection.direction, packet.payload, context);
        }
        out_.show_alone(inspection, packet.payload);
    }
    tracker_.touch(entry);
}

Verdict Preprocessor::verdict_on_anomalies() const noexcept {
    constexpr AnomalySet conflicts = bit(Anomaly::fragment_conflict) | bit(Anomaly::tcp_conflict);
    const AnomalySet events = out_.frame_findings().events & dropped_events_;
    if (events == 0) return Verdict::forward;
    return (events & conflicts) != 0 ? Verdict::conflicting_overlap : Verdict::ambiguous;
}

// A fragment does not show its flow, and may complete a datagram of which the receiver has the
// rest. So none is shed.
bool Preprocessor::may_shed(const Frame& frame) const noexcept {
    std::optional<Packet> packet = peek_packet(frame);
    for (int depth = 0; packet && depth <= fixed_limit::tunnels; ++depth) {
        if (packet->is_fragment()) return false;
        const std::optional<Packet> inner = peek_inside(*packet, out_.options.tunnel_ports);
        const Flow* flow = peek_flow(*packet, inner.has_value(), frame);
        if (flow != nullptr && (flow->is_held() || flow->pass == FlowPass::awaited)) return false;
        packet = inner;
    }
    return true;
}

FlowStanding Preprocessor::standing_of(const Frame& frame) const noexcept {
    using enum FlowStanding;
    const std::optional<Packet> packet = peek_packet(frame);
    if (!packet) return inspected;
    const bool is_tunnel = peek_inside(*packet, out_.options.tunnel_ports).has_value();
    const Flow* flow = is_tunnel ? nullptr : peek_flow(*packet, false, frame);
    if (is_tunnel || packet->is_fragment()) return may_shed(frame) ? inspected : held_within;
    if (flow == nullptr) return inspected;
    if (flow->is_held()) return held;
    if (packet->has(tcp_flag::syn)) return inspected;  // It may ask for a new flow.
    if (flow->pass == FlowPass::granted) return passed;
    return flow->app.is_encrypted() && !out_.options.inspects_encrypted &&
                   flow->pass != FlowPass::awaited
               ? encrypted
               : inspected;
}

const Flow* Preprocessor::peek_flow(const Packet& packet, bool is_tunnel,
                                    const Frame& frame) const noexcept {
    Flows::Entry* entry = tracker_.flows().find(is_tunnel ? tracker_.key_of_tunnel(packet, frame)
                                                          : tracker_.key_of(packet, frame));
    return entry != nullptr ? &entry->state() : nullptr;
}

}  // namespace fyke
