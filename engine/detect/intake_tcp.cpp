// Taking in TCP: from segments to the raw message, and to the application's parser.
#include <algorithm>

#include "engine/detect/intake.h"

namespace fyke {
namespace {

// What a stream may hold each way while memory is short.
constexpr std::size_t small_stream_bytes = 256 << 10;

// Before it is acknowledged, a retransmission is compared with the stream's own copy. Passively
// there is none, but the raw stream has the latest bytes.
bool contradicts_seen(const Flow& flow, Direction direction, std::int64_t offset,
                      Bytes payload) noexcept {
    const TcpStream& stream = flow.tcp.stream(direction);
    if (offset >= stream.next() && !stream.has_waiting()) return false;
    const Bytes seen = flow.raw[direction].view().bytes;
    return stream.contradicts(offset, payload) ||
           overlap_differs(offset, payload, stream.next() - std::ssize(seen), seen);
}

// RFC 6093, section 3.1: hosts take the pointer to follow the urgent byte.
std::int64_t urgent_byte(const Packet& packet, std::int64_t offset) noexcept {
    constexpr std::size_t pointer_at = 18;
    return offset + std::max<std::int64_t>(be16(packet.datagram, pointer_at), 1) - 1;
}

}  // namespace

void Intake::take_segment(Inspection& inspection, const Frame& frame) {
    Flow& flow = *inspection.flow;
    const Packet& packet = inspection.packet;
    const Direction direction = inspection.direction;
    if (flow.inlets.is_forged(direction, inlet_of(frame))) {
        inspection.is_refused = true;
        return counters_.raise(Event::wrong_side);
    }
    flow.inlets.add(direction, inlet_of(frame));
    const bool is_new_syn = flow.tcp.is_new_syn(packet, direction);
    inspection.is_new_syn = is_new_syn && packet.payload.empty();
    if (flow.is_blocked && !inspection.is_new_syn) return;  // Judging drops it.
    if (packet.has(tcp_flag::urg) && packet.has(tcp_flag::ack | tcp_flag::syn))
        counters_.raise(Event::tcp_urgent);
    if (is_turned_away(inspection)) return show_alone(inspection, packet.payload);

    const auto offset = flow.tcp.track(packet, direction, counters_);
    inspection.established = flow.tcp.is_established() && !is_new_syn;
    // Its acknowledgment may have shown that a gap in the other direction will never be filled.
    deliver_waiting(flow, opposite(direction));
    if (offset && packet.has(tcp_flag::urg)) doubt(flow, direction, urgent_byte(packet, *offset));
    if (!offset)
        show_alone(inspection, packet.payload);
    else if (!packet.payload.empty())
        take_payload(inspection, *offset);

    // A reset is one side's word, which the other may not have taken. The parsers wait.
    for (const Direction way : {direction, opposite(direction)}) {
        inspection.stream_sizes[way] = flow.tcp.stream(way).next() + 1;
        const bool has_ended = flow.tcp.has_finished(way);
        if (has_ended && !flow.has_closed[way]) close(flow, way);
        flow.has_closed[way] = has_ended;
    }
    inspection.ends_flow = flow.has_closed.to_server && flow.has_closed.to_client;
    if (inspection.ends_flow) flow.forget_messages();
}

// Whether the segment must have no effect on its connection.
bool Intake::is_turned_away(const Inspection& inspection) {
    const Flow& flow = *inspection.flow;
    const Packet& packet = inspection.packet;
    if (flow.tcp.contradicts_handshake(packet, inspection.direction)) {
        counters_.raise(Event::tcp_handshake_conflict);
        if (options_.remedies(Event::tcp_handshake_conflict)) return true;
    }
    if (packet.payload.empty()) return false;
    if (flow.tcp.probes_after_fin(packet, inspection.direction)) return true;
    if (packet.is_routed) counters_.raise(Event::source_routed_data);
    // The parser has seen the end, and could not go on if the receiver had not.
    if ((flow.is_abandoned && !packet.has(tcp_flag::syn | tcp_flag::rst)) ||
        flow.tcp.writes_past_fin(packet, inspection.direction))
        counters_.raise(Event::tcp_data_after_end);
    if (flow.tcp.has_old_timestamp(packet, inspection.direction)) {
        counters_.raise(Event::tcp_old_timestamp);
        if (!options_.tolerates(Event::tcp_old_timestamp)) {
            counters_.uninspected_bytes += packet.payload.size();
            return true;
        }
    }
    return (counters_.raised & dropping_) != 0;
}

// A segment that finds no room can be dropped at little cost, since its sender tries again once the
// receiver has caught up. But that can be seen only where both directions pass.
TcpStream::Arrival Intake::receive(Flow& flow, Direction direction, std::int64_t offset,
                                   Bytes payload) {
    TcpStream& stream = flow.tcp.stream(direction);
    if (!pool_.can_meet(offset > stream.next() ? Need::extra : Need::basic)) {
        counters_.hit(Limit::memory);
        return {TcpStream::Kind::stray, payload};
    }
    TcpStream::Options options = stream_options_;
    const bool has_room = pool_.can_meet(Need::large);
    const bool is_senders_fault = has_room && flow.tcp.is_two_sided();
    if (!has_room) options.most_bytes = std::min(options.most_bytes, small_stream_bytes);
    if (is_senders_fault && drops_limit_evasion_ && app_options_.previews)
        options.skip_gap_when_full = false;
    const auto arrival = stream.receive(offset, payload, options);
    if (arrival.is_far_ahead) counters_.raise(Event::tcp_out_of_window);
    if (!arrival.over_limit) return arrival;
    if (arrival.kind == TcpStream::Kind::stray &&
        (is_senders_fault || (flow.is_unconfirmed && arrival.is_far_ahead)))
        counters_.exceed(Limit::stream_bytes);
    else
        counters_.hit(Limit::stream_bytes);
    return arrival;
}

void Intake::take_payload(Inspection& inspection, std::int64_t offset) {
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
        return doubt(flow, direction, offset, payload[0]);
    }
    if (offset < 0 && !(offset == -1 && payload.size() == 1)) {
        flow.is_unconfirmed ? counters_.exceed(Limit::stream_start)
                            : counters_.hit(Limit::stream_start);
        counters_.raise(Event::tcp_out_of_window);
        counters_.uninspected_bytes += std::min(static_cast<std::size_t>(-offset), payload.size());
    }
    const bool has_unseen_front = stream.may_have_missed(offset);
    const bool is_late = stream.has_waiting() && offset <= stream.next();
    const bool differs = !stream_options_.refuse_conflicts && !is_keep_alive &&
                         contradicts_seen(flow, direction, offset, payload);
    const auto arrival = receive(flow, direction, offset, payload);

    using enum TcpStream::Kind;
    if (differs || arrival.kind == conflict) counters_.raise(Event::tcp_conflict);
    if (is_late && arrival.kind == queued) counters_.raise(Event::tcp_gap_filled);
    inspection.joined_stream = arrival.kind == in_order || arrival.kind == queued;
    if ((has_unseen_front && inspection.joined_stream) || differs) show_alone(inspection, payload);
    inspection.repeats_some = arrival.repeats_some;
    if (arrival.kind == in_order) {
        inspection.continues_pdu = flow.application.is_within_pdu(direction);
        deliver(flow, direction, arrival.fresh);
        show_message(flow, direction, arrival.fresh.size(), stream.next());
        inspection.leaves_parser_idle = flow.application.is_resting();
    } else if (arrival.kind == queued || arrival.kind == stray) {
        show_alone(inspection, arrival.fresh, arrival.kind == queued);
        deliver_waiting(flow, direction);
    }
}

void Intake::doubt(Flow& flow, Direction direction, std::int64_t offset,
                   std::optional<std::uint8_t> substitute) {
    const TcpStream& stream = flow.tcp.stream(direction);
    const TcpStream& peer = flow.tcp.stream(opposite(direction));
    if (offset < 0 || (offset < stream.acknowledged() && offset < stream.next())) return;
    if (!pool_.can_meet(Need::extra)) return counters_.hit(Limit::memory);
    if (flow.readings.empty())
        for (const Direction way : {Direction::to_server, Direction::to_client})
            flow.readings.push_back(pool_, Readings(pool_, way));
    const std::int64_t peer_offset = flow.tcp.is_two_sided() ? peer.next() : peer.acknowledged();
    flow.readings[static_cast<std::size_t>(direction)].doubt({offset, substitute, peer_offset},
                                                             flow.raw[direction], stream.next(),
                                                             flow.application, *context_);
}

void Intake::close(Flow& flow, Direction direction) {
    flow.application.close(direction, *context_);
    if (!flow.readings.empty()) flow.readings[static_cast<std::size_t>(direction)].close(*context_);
}

// The other side's speaking ends a raw match only where the parser knows that a message has ended.
void Intake::deliver(Flow& flow, Direction direction, Bytes bytes) {
    if (std::exchange(flow.speaker, direction) != direction) {
        for (const Direction way : {direction, opposite(direction)})
            if (flow.application.is_between_messages(way)) flow.raw[way].restart();
        flow.raw[direction].start_turn(pool_);
    }
    const Bytes copy = flow.raw[direction].append(bytes, *context_);
    context_->saw_start = flow.tcp.saw_syn();
    context_->is_two_sided = flow.tcp.is_two_sided();
    if (pool_.can_meet(Need::basic)) return flow.application.feed(direction, copy, *context_);
    // One packet may let megabytes through, and what they are parsed into is held until judged.
    counters_.hit(Limit::memory);
    flow.application.gap(direction, std::ssize(bytes), *context_);
}

void Intake::deliver_waiting(Flow& flow, Direction direction) {
    TcpStream& stream = flow.tcp.stream(direction);
    if (!stream.has_waiting()) return;
    while (const auto chunk = stream.take(stream_options_)) {
        if (chunk->gap > 0) {
            show_message(flow, direction, 0, stream.next() - std::ssize(chunk->bytes) - chunk->gap);
            counters_.raise(Event::tcp_gap_skipped);
            counters_.uninspected_bytes += static_cast<std::uint64_t>(chunk->gap);
            flow.application.own(direction);
            flow.raw[direction].skip(chunk->gap);
            flow.application.gap(direction, chunk->gap, *context_);
        }
        deliver(flow, direction, chunk->bytes);
    }
    show_message(flow, direction, 0, stream.next());
}

// What has been delivered ends at `next` in the stream.
void Intake::show_message(Flow& flow, Direction direction, std::size_t segment, std::int64_t next) {
    const Section* section =
        flow.raw[direction].show(direction, segment, flow.application, *context_);
    if (section != nullptr && !flow.readings.empty())
        flow.readings[static_cast<std::size_t>(direction)].follow(Section(*section), next,
                                                                  *context_);
}

}  // namespace fyke
