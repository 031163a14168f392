// Taking in TCP: from segments to the raw message, and to the application's parser.
#include <algorithm>

#include "engine/detect/intake.h"

namespace fyke {
namespace {

// What a stream may hold each way while memory is short.
constexpr std::size_t small_stream_bytes = 256 << 10;

// Before it is acknowledged, a retransmission is compared with the stream's own copy. Passively
// there is none, but the message has the latest bytes.
bool contradicts_seen(Flow& flow, Direction direction, std::int64_t offset,
                      Bytes payload) noexcept {
    const TcpStream& stream = flow.tcp.stream(direction);
    const bool is_keep_alive = payload.size() == 1 && offset == stream.next() - 1;
    if (is_keep_alive || (offset >= stream.next() && !stream.has_waiting())) return false;
    const Bytes message = flow.speaker == direction ? flow.message.bytes() : Bytes{};
    return stream.contradicts(offset, payload) ||
           overlap_differs(offset, payload, stream.next() - std::ssize(message), message);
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
    if (!offset)
        show_alone(inspection, packet.payload);
    else if (!packet.payload.empty())
        take_payload(inspection, *offset);

    // A reset is one side's word, which the other may not have taken. The parsers wait.
    for (const Direction way : {direction, opposite(direction)}) {
        inspection.stream_sizes[way] = flow.tcp.stream(way).next() + 1;
        const bool has_ended = flow.tcp.has_finished(way);
        if (has_ended && !flow.has_closed[way]) flow.application.close(way, *context_);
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

TcpStream::Arrival Intake::receive(TcpStream& stream, std::int64_t offset, Bytes payload) {
    if (!pool_.can_meet(offset > stream.next() ? Need::extra : Need::basic)) {
        counters_.hit(Limit::memory);
        return {TcpStream::Kind::stray, payload};
    }
    TcpStream::Options options = stream_options_;
    if (!pool_.can_meet(Need::large))
        options.most_bytes = std::min(options.most_bytes, small_stream_bytes);
    const auto arrival = stream.receive(offset, payload, options);
    if (arrival.over_limit) counters_.hit(Limit::stream_bytes);
    if (arrival.is_far_ahead) counters_.raise(Event::tcp_out_of_window);
    return arrival;
}

void Intake::take_payload(Inspection& inspection, std::int64_t offset) {
    Flow& flow = *inspection.flow;
    const Direction direction = inspection.direction;
    TcpStream& stream = flow.tcp.stream(direction);
    inspection.offset = offset;
    inspection.expected_ahead = static_cast<std::uint32_t>(stream.next() - offset);
    const Bytes payload = inspection.packet.payload;
    const bool is_keep_alive = offset == -1 && payload.size() == 1;
    if (offset < 0 && !is_keep_alive) {
        counters_.hit(Limit::stream_start);
        counters_.raise(Event::tcp_out_of_window);
        counters_.uninspected_bytes += std::min(static_cast<std::size_t>(-offset), payload.size());
    }
    const bool has_unseen_front = stream.may_have_missed(offset);
    const bool is_late = stream.has_waiting() && offset <= stream.next();
    const bool differs =
        !stream_options_.refuse_conflicts && contradicts_seen(flow, direction, offset, payload);
    const auto arrival = receive(stream, offset, payload);

    using enum TcpStream::Kind;
    if (differs || arrival.kind == conflict) counters_.raise(Event::tcp_conflict);
    if (is_late && arrival.kind == queued) counters_.raise(Event::tcp_gap_filled);
    inspection.joined_stream = arrival.kind == in_order || arrival.kind == queued;
    if ((has_unseen_front && inspection.joined_stream) || differs) show_alone(inspection, payload);
    inspection.repeats_some = arrival.repeats_some;
    if (arrival.kind == in_order) {
        deliver(flow, direction, arrival.fresh);
        show_message(flow, arrival.fresh.size());
        inspection.leaves_parser_idle = flow.application.is_idle();
    } else if (arrival.kind == queued || arrival.kind == stray) {
        show_alone(inspection, arrival.fresh, arrival.kind == queued);
        deliver_waiting(flow, direction);
    }
}

void Intake::deliver(Flow& flow, Direction direction, Bytes bytes) {
    if (flow.speaker != direction) {
        flow.application.own(std::exchange(flow.speaker, direction));
        flow.message.restart();
        flow.message_starts = true;
    }
    // The message goes before the sections that are parsed from it.
    if (!flow.message.has_fresh() && !bytes.empty()) {
        message_section_ = burst_->sections.size();
        burst_->sections.emplace_back(Stage::message, direction);
    }
    flow.message.append(bytes, options_.limits.window);
    context_->message = flow.message.bytes();
    context_->saw_start = flow.tcp.saw_syn();
    if (pool_.can_meet(Need::basic))
        return flow.application.feed(direction, context_->message.last(bytes.size()), *context_);
    // One packet may let megabytes through, and what they are parsed into is held until judged.
    counters_.hit(Limit::memory);
    flow.application.gap(direction, std::ssize(bytes), *context_);
}

void Intake::deliver_waiting(Flow& flow, Direction direction) {
    TcpStream& stream = flow.tcp.stream(direction);
    if (!stream.has_waiting()) return;
    while (const auto chunk = stream.take(stream_options_)) {
        if (chunk->gap > 0) {
            show_message(flow, 0);
            counters_.raise(Event::tcp_gap_skipped);
            counters_.uninspected_bytes += static_cast<std::uint64_t>(chunk->gap);
            flow.application.own(flow.speaker);
            flow.message.skip(chunk->gap);
            flow.message_starts = true;
            flow.application.gap(direction, chunk->gap, *context_);
        }
        deliver(flow, direction, chunk->bytes);
    }
    show_message(flow, 0);
}

// Only once it has been parsed is a message's service known.
void Intake::show_message(Flow& flow, std::size_t segment) {
    if (!flow.message.has_fresh()) return;
    flow.application.pause(flow.speaker, *context_);
    Section& section = burst_->sections[message_section_];
    section.service = flow.application.service();
    section.starts = std::exchange(flow.message_starts, false);
    section.segment = static_cast<std::uint32_t>(segment);
    section.data = flow.message.take_view(Growth::provisional);
    // A new service has other rules, which have yet to see the start of the message.
    if (std::exchange(flow.scanned_as, section.service) != section.service)
        section.data.fresh = static_cast<std::uint32_t>(section.data.bytes.size());
    // After a body a connection often waits long for the next request, or for nothing.
    const Section& last = burst_->sections.back();
    const bool body_ended = last.stage == Stage::body && !last.data.grows();
    if (body_ended || flow.message.is_swollen(options_.limits.window)) {
        flow.application.own(flow.speaker);
        flow.message.shrink(options_.limits.window);
    }
}

}  // namespace fyke
