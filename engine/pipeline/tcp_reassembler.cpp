#include "engine/pipeline/tcp_reassembler.h"

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

// What a stream may hold each way while memory is short.
constexpr std::size_t small_stream_bytes = 256 << 10;

// With all the bytes that are still kept, acknowledged or not.
bool contradicts_seen(const Flow& flow, Direction direction, std::int64_t offset,
                      Bytes payload) noexcept {
    const TcpStream& stream = flow.tcp.stream(direction);
    if (offset >= stream.next() && !stream.has_waiting()) return false;
    const Bytes seen = flow.raw[direction].kept();
    return stream.contradicts(offset, payload, {}) ||
           overlap_differs(offset, payload, stream.next() - std::ssize(seen), seen);
}

// RFC 6093, section 3.1: hosts take the pointer to follow the urgent byte.
std::int64_t urgent_byte(const Packet& packet, std::int64_t offset) noexcept {
    constexpr std::size_t pointer_at = 18;
    return offset + std::max<std::int64_t>(be16(packet.datagram, pointer_at), 1) - 1;
}

// Whether the segment would mean something to a connection that this one is taken to have replaced.
bool may_continue_another(const Flow& flow, const Packet& packet) noexcept {
    const std::uint32_t seq = packet.seq + (packet.has(tcp_flag::syn) ? 1 : 0);
    return std::ranges::any_of(flow.replaced, [&](const SequenceRange& range) {
        return range.overlaps(seq, packet.payload.size());
    });
}

Readings& readings_of(const Flow& flow, Direction direction) noexcept {
    return flow.readings[index_of(direction)];
}

void close_parsers(Flow& flow, Direction direction, ParserContext& context) {
    flow.app.close(direction, context);
    if (!flow.readings.empty()) readings_of(flow, direction).close(context);
}

void note_streams(const Flow& flow, Inspection& inspection) noexcept {
    inspection.is_unidentified = flow.app.is_identifying(Direction::to_server);
    for (const Direction way : {Direction::to_server, Direction::to_client})
        inspection.stream_sizes[way] = flow.tcp.stream(way).next() + 1;
}

}  // namespace

// Inline, bytes are kept until they are acknowledged, so that no others can take their place.
std::size_t TcpReassembler::to_compare(const Flow& flow, Direction direction) const noexcept {
    if (!out_.options.remedies(Anomaly::tcp_conflict)) return 0;
    const std::size_t most =
        out_.pool.can_meet(Need::large) ? out_.options.limits.stream_bytes : small_stream_bytes;
    return std::min(
        {flow.tcp.stream(direction).unacknowledged(), out_.options.limits.stream_bytes, most});
}

bool TcpReassembler::is_predicted(const Flow& flow, Direction direction,
                                  const Packet& packet) noexcept {
    return !flow.is_blocked && !flow.is_unconfirmed && flow.readings.empty() && !packet.is_routed &&
           flow.tcp.brings_next_bytes(packet, direction);
}

void TcpReassembler::take_acknowledgment(Flow& flow, Direction direction,
                                         const Packet& packet) const noexcept {
    const Direction way = opposite(direction);
    TcpStream& stream = flow.tcp.stream(way);
    stream.acknowledge(stream.offset_of(packet.ack));
    if (out_.options.is_inline) flow.raw[way].acknowledge(to_compare(flow, way));
}

bool TcpReassembler::is_ciphertext(const Flow& flow, Direction direction,
                                   const Packet& packet) const noexcept {
    return flow.app.ciphertext_ahead(direction) >= packet.payload.size() &&
           !out_.options.inspects_encrypted && flow.speaker == direction;
}

void TcpReassembler::take_ciphertext(Flow& flow, Direction direction, const Packet& packet) {
    flow.tcp.track_next_bytes(packet, direction);
    flow.tcp.stream(direction).pass_over(packet.payload.size());
    flow.app.skip_ciphertext(direction, packet.payload);
    forget_ciphertext(flow.raw[direction], packet.payload.size());
}

void TcpReassembler::forget_ciphertext(RawStream& raw, std::size_t count) noexcept {
    out_.counters.encrypted_bytes += count;
    raw.skip(static_cast<std::int64_t>(count));
    raw.restart(0);
}

ExpectedFlow TcpReassembler::take_predicted(Inspection& inspection) {
    Flow& flow = *inspection.flow;
    const Packet& packet = inspection.packet;
    const Direction direction = inspection.direction;
    flow.tcp.track_next_bytes(packet, direction);
    take_acknowledgment(flow, direction, packet);
    inspection.established = true;
    ParserContext context = out_.parser_context(flow);
    take_payload(inspection, flow.tcp.stream(direction).next(), context);
    note_streams(flow, inspection);
    return std::move(context.expected);
}

ExpectedFlow TcpReassembler::take(Inspection& inspection, std::uint8_t inlet) {
    Flow& flow = *inspection.flow;
    const Packet& packet = inspection.packet;
    const Direction direction = inspection.direction;
    if (flow.inlets.is_forged(direction, inlet)) {
        inspection.is_refused = true;
        out_.tally.raise(Anomaly::wrong_side);
        return {};
    }
    flow.inlets.add(direction, inlet);
    const bool is_new_syn = flow.tcp.is_new_syn(packet, direction);
    inspection.is_new_syn = is_new_syn && packet.payload.empty();
    if (flow.is_blocked && !inspection.is_new_syn) return {};  // The verdict stage drops it.
    if (packet.has(tcp_flag::urg) && packet.has(tcp_flag::ack | tcp_flag::syn))
        out_.tally.raise(Anomaly::tcp_urgent);
    if (is_turned_away(inspection)) {
        out_.show_alone(inspection, packet.payload);
        return {};
    }

    const auto offset = flow.tcp.track(packet, direction, out_.tally);
    inspection.established = flow.tcp.is_established() && !is_new_syn;
    ParserContext context = out_.parser_context(flow);
    // Its acknowledgment may have shown that a gap in the other direction will never be filled.
    deliver_waiting(flow, opposite(direction), context);
    if (out_.options.is_inline)
        flow.raw[opposite(direction)].acknowledge(to_compare(flow, opposite(direction)));
    if (offset && packet.has(tcp_flag::urg))
        doubt(flow, direction, {urgent_byte(packet, *offset)}, context);
    if (!offset)
        out_.show_alone(inspection, packet.payload);
    else if (!packet.payload.empty())
        take_payload(inspection, *offset, context);
    if (!flow.readings.empty()) guard_readings(inspection, context);
    note_streams(flow, inspection);

    // A reset is one side's word, which the other may not have taken. The parsers wait.
    for (const Direction way : {direction, opposite(direction)}) {
        const bool has_ended = flow.tcp.has_finished(way);
        if (has_ended && !flow.has_closed[way]) close_parsers(flow, way, context);
        flow.has_closed[way] = has_ended;
    }
    inspection.ends_flow = flow.has_closed.to_server && flow.has_closed.to_client;
    if (inspection.ends_flow) {
        flow.app.forget();
        flow.readings.release();
        for (const Direction way : {direction, opposite(direction)})
            flow.raw[way].restart(to_compare(flow, way));
    }
    return context.expected;
}

void TcpReassembler::finish(Flow& flow) {
    const Findings of_the_packet = out_.tally.take_findings();
    const auto shown = [&burst = out_.burst()] {
        return burst.batch.payloads.size() + burst.batch.updates.size() + burst.transactions.size();
    };
    const std::size_t shown_before = shown();
    for (const Direction direction : {Direction::to_server, Direction::to_client}) {
        ParserContext context = out_.parser_context(flow);
        flow.tcp.stream(direction).give_up_on_gaps();
        deliver_waiting(flow, direction, context);
        close_parsers(flow, direction, context);
        flow.raw[direction].restart(0);
    }
    if (shown() > shown_before) {
        Inspection& inspection = out_.add({.source = flow.client,
                                           .destination = flow.server,
                                           .vlan = flow.vlan,
                                           .protocol = ip_protocol::tcp,
                                           .transport = Transport::tcp,
                                           .is_v6 = flow.is_v6});
        inspection.set_flow(flow);
        inspection.established = true;
        inspection.is_real = false;
        out_.complete(inspection);
        out_.end_without_frame(out_.now);
    }
    flow.app.forget();
    flow.readings.release();
    out_.tally.take_findings(of_the_packet);
}

// Whether the segment must have no effect on its connection.
bool TcpReassembler::is_turned_away(const Inspection& inspection) {
    const Flow& flow = *inspection.flow;
    const Packet& packet = inspection.packet;
    if (flow.tcp.contradicts_handshake(packet, inspection.direction)) {
        out_.tally.raise(Anomaly::tcp_handshake_conflict);
        if (out_.options.remedies(Anomaly::tcp_handshake_conflict)) return true;
    }
    if (packet.payload.empty()) return false;
    if (flow.tcp.probes_after_fin(packet, inspection.direction)) return true;
    if (packet.is_routed) out_.tally.raise(Anomaly::source_routed_data);
    // The parser has seen the end, and could not go on if the receiver had not.
    if ((flow.is_abandoned && !packet.has(tcp_flag::syn | tcp_flag::rst)) ||
        flow.tcp.writes_past_fin(packet, inspection.direction))
        out_.tally.raise(Anomaly::tcp_data_after_end);
    if (flow.tcp.has_old_timestamp(packet, inspection.direction)) {
        out_.tally.raise(Anomaly::tcp_old_timestamp);
        if (!out_.options.tolerates(Anomaly::tcp_old_timestamp)) {
            out_.tally.leave_uninspected(packet.payload.size());
            return true;
        }
    }
    return (out_.tally.findings().events & dropped_events_) != 0;
}

// A segment that finds no room can be dropped at little cost, since its sender tries again once the
// receiver has caught up. But that can be seen only where both directions pass.
TcpStream::Arrival TcpReassembler::receive(Flow& flow, Direction direction, std::int64_t offset,
                                           Bytes payload) {
    TcpStream& stream = flow.tcp.stream(direction);
    if (!out_.pool.can_meet(offset > stream.next() ? Need::extra : Need::basic)) {
        out_.tally.hit(Limit::memory);
        return {TcpStream::Kind::stray, payload};
    }
    TcpStream::Options options{out_.options.limits.stream_bytes,
                               out_.options.remedies(Anomaly::tcp_conflict),
                               out_.options.fails_open()};
    const bool has_room = out_.pool.can_meet(Need::large);
    const bool is_senders_fault = has_room && flow.tcp.is_two_sided();
    if (!has_room) options.most_bytes = std::min(options.most_bytes, small_stream_bytes);
    if (is_senders_fault && out_.options.drops_limit_evasion && out_.options.enforces() &&
        out_.rules().can_drop())
        options.skip_gap_when_full = false;
    const auto arrival = stream.receive(offset, payload, flow.raw[direction].kept(), options);
    if (arrival.is_far_ahead) out_.tally.raise(Anomaly::tcp_out_of_window);
    if (!arrival.over_limit) return arrival;
    if (arrival.kind == TcpStream::Kind::stray &&
        (is_senders_fault || (flow.is_unconfirmed && arrival.is_far_ahead)))
        out_.tally.exceed(Limit::stream_bytes);
    else
        out_.tally.hit(Limit::stream_bytes);
    return arrival;
}

void TcpReassembler::take_payload(Inspection& inspection, std::int64_t offset,
                                  ParserContext& context) {
    Flow& flow = *inspection.flow;
    const Direction direction = inspection.direction;
    TcpStream& stream = flow.tcp.stream(direction);
    inspection.offset = offset;
    inspection.expected_ahead = static_cast<std::uint32_t>(stream.next() - offset);
    const Bytes payload = inspection.packet.payload;
    const bool is_keep_alive = stream.is_keep_alive(offset, payload);
    // With no acknowledgment in sight, the byte that it repeats may have been lost.
    if (is_keep_alive && !flow.tcp.is_two_sided() &&
        contradicts_seen(flow, direction, offset, payload)) {
        inspection.joined_stream = true;
        return doubt(flow, direction, {offset, payload[0]}, context);
    }
    if (offset < 0 && !(offset == -1 && payload.size() == 1)) {
        flow.is_unconfirmed ? out_.tally.exceed(Limit::stream_start)
                            : out_.tally.hit(Limit::stream_start);
        out_.tally.raise(Anomaly::tcp_out_of_window);
        out_.tally.leave_uninspected(std::min(static_cast<std::size_t>(-offset), payload.size()));
    }
    if (flow.is_unconfirmed && may_continue_another(flow, inspection.packet))
        out_.tally.exceed(Limit::stream_start);
    const bool has_unseen_front = stream.may_have_missed(offset);
    const bool is_late = stream.has_waiting() && offset <= stream.next();
    const bool differs = !out_.options.remedies(Anomaly::tcp_conflict) && !is_keep_alive &&
                         contradicts_seen(flow, direction, offset, payload);
    const auto arrival = receive(flow, direction, offset, payload);

    using enum TcpStream::Kind;
    if (differs || arrival.kind == conflict) out_.tally.raise(Anomaly::tcp_conflict);
    if (is_late && arrival.kind == queued) out_.tally.raise(Anomaly::tcp_gap_filled);
    inspection.joined_stream = arrival.kind == in_order || arrival.kind == queued;
    if ((has_unseen_front && inspection.joined_stream) || differs)
        out_.show_alone(inspection, payload);
    if (arrival.kind == in_order) return deliver_segment(inspection, arrival.fresh, context);
    if (arrival.kind != queued && arrival.kind != stray) return;
    const bool is_early = arrival.kind == queued;
    if (!is_early || !flow.app.is_encrypted() || out_.options.inspects_encrypted)
        if (Payload* shown = out_.show_alone(inspection, arrival.fresh)) {
            shown->is_early = is_early;
            shown->start = offset + std::ssize(payload) - std::ssize(arrival.fresh);
        }
    deliver_waiting(flow, direction, context);
}

void TcpReassembler::doubt(Flow& flow, Direction direction, DoubtfulByte doubtful,
                           ParserContext& context) {
    const TcpStream& stream = flow.tcp.stream(direction);
    const TcpStream& peer = flow.tcp.stream(opposite(direction));
    if (doubtful.offset < std::clamp<std::int64_t>(stream.acknowledged(), 0, stream.next())) return;
    if (!out_.pool.can_meet(Need::extra)) return out_.tally.hit(Limit::memory);
    if (flow.readings.empty())
        for (const Direction way : {Direction::to_server, Direction::to_client})
            flow.readings.push_back(out_.pool, Readings(out_.pool, way));
    doubtful.peer_offset = flow.tcp.is_two_sided() ? peer.next() : peer.acknowledged();
    readings_of(flow, direction)
        .doubt(doubtful, flow.raw[direction].payload(), flow.app, context,
               out_.burst().batch.payloads);
}

// Doubtful bytes are ordinary. They count against their sender only if a blocking rule could match
// in a reading that has not been tried.
void TcpReassembler::guard_readings(Inspection& inspection, const ParserContext& context) {
    const Flow& flow = *inspection.flow;
    Readings& readings = readings_of(flow, inspection.direction);
    inspection.reopens_message = readings.reopens_message();
    if (!out_.options.is_inline) return;
    const auto untried =
        readings.take_untried(flow.raw[inspection.direction].payload(), flow.app, context);
    if (untried && untried_.could_block(*untried, inspection, out_.rules())) {
        inspection.may_hide_match = true;
        out_.tally.exceed(Limit::readings);
    }
}

// Past a head that was too long, raw rules still see the bytes, but no body is decoded for them.
void TcpReassembler::guard_lost_head(Flow& flow, Direction direction, std::size_t fresh) {
    constexpr std::string_view content = "content-encoding", transfer = "transfer-encoding";
    if (!protocol_of(flow.app.service()).shows_bodies) return;
    const Bytes kept = flow.raw[direction].kept();
    const bool is_known = std::exchange(flow.has_lost_head[direction], true);
    const std::string_view text =
        as_text(is_known ? kept.last(std::min(kept.size(), fresh + transfer.size())) : kept);
    for (const std::string_view name : {content, transfer})
        if (find_ignoring_case(text, name) < text.size())
            return out_.tally.exceed(Limit::decoding_depth);
}

void TcpReassembler::deliver_segment(Inspection& inspection, Bytes bytes, ParserContext& context) {
    Flow& flow = *inspection.flow;
    const bool continues_pdu = flow.app.is_within_pdu(inspection.direction);
    const std::size_t delivered = deliver(flow, inspection.direction, bytes, context);
    if (delivered == 0) return;
    show(flow, inspection.direction, context, delivered,
         continues_pdu && delivered == bytes.size());
    inspection.is_at_rest = flow.app.is_resting();
}

void TcpReassembler::deliver_waiting(Flow& flow, Direction direction, ParserContext& context) {
    TcpStream& stream = flow.tcp.stream(direction);
    if (!stream.has_waiting()) return;
    while (const auto chunk = stream.take()) {
        if (chunk->gap > 0) {
            show(flow, direction, context);
            out_.tally.raise(Anomaly::tcp_gap_skipped);
            out_.tally.leave_uninspected(static_cast<std::uint64_t>(chunk->gap));
            flow.app.own(direction);
            context.stream_end = flow.raw[direction].end();
            flow.raw[direction].skip(chunk->gap);
            flow.app.gap(direction, chunk->gap, context);
        }
        deliver(flow, direction, chunk->bytes, context);
    }
    show(flow, direction, context);
}

void TcpReassembler::end_message(Flow& flow, Direction direction) const noexcept {
    if (out_.rules().has_suricatas() && protocol_of(flow.app.service()).has_commands)
        flow.raw[direction].end_command(to_compare(flow, direction));
    else
        flow.raw[direction].restart(to_compare(flow, direction));
}

// The other side's speaking ends a raw match only where the parser knows that a message has ended.
// Returns how many of the bytes, at their end, rules are to see.
std::size_t TcpReassembler::deliver(Flow& flow, Direction direction, Bytes bytes,
                                    ParserContext& context) {
    if (std::exchange(flow.speaker, direction) != direction) {
        for (const Direction way : {direction, opposite(direction)})
            if (flow.app.is_between_messages(way)) end_message(flow, way);
        flow.raw[direction].start_turn(out_.pool);
    }
    if (flow.app.is_encrypted()) bytes = skip_ciphertext(flow, direction, bytes, context);
    if (bytes.empty()) return 0;
    const Bytes copy = flow.raw[direction].append(bytes, to_compare(flow, direction), context);
    if (out_.pool.can_meet(Need::basic,
                           context.updates.size() * (sizeof(TxUpdate) + sizeof(Job)))) {
        flow.app.feed(direction, copy, context);
        if (flow.has_lost_head[direction] ||
            (out_.tally.findings().exceeded & bit(Limit::message_head)) != 0) [[unlikely]]
            guard_lost_head(flow, direction, bytes.size());
    } else {
        // One packet may let megabytes through, and what they are parsed into is held until its
        // verdict.
        out_.tally.hit(Limit::memory);
        flow.app.gap(direction, std::ssize(bytes), context);
    }
    return bytes.size();
}

Bytes TcpReassembler::skip_ciphertext(Flow& flow, Direction direction, Bytes bytes,
                                      ParserContext& context) {
    if (out_.options.inspects_encrypted) return bytes;
    const Bytes rest = flow.app.skip_ciphertext(direction, bytes);
    const std::size_t count = bytes.size() - rest.size();
    if (count == 0) return rest;
    show(flow, direction, context);
    forget_ciphertext(flow.raw[direction], count);
    return rest;
}

// The last `segment` bytes are the packet's own.
void TcpReassembler::show(Flow& flow, Direction direction, ParserContext& context,
                          std::size_t segment, bool continues_pdu) {
    auto& shown = out_.burst().batch.payloads;
    Payload* payload =
        flow.raw[direction].show(direction, to_compare(flow, direction), flow.app, context, shown);
    if (payload == nullptr) return;
    payload->segment = static_cast<std::uint32_t>(segment);
    payload->continues_pdu = continues_pdu;
    // A copy, since more are added.
    if (!flow.readings.empty())
        readings_of(flow, direction).follow(Payload(*payload), context, shown);
}

}  // namespace fyke
