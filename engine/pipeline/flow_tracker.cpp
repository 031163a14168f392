#include "engine/pipeline/flow_tracker.h"

#include <algorithm>
#include <array>

#include "engine/packet/peek.h"

namespace fyke {
namespace {

constexpr std::size_t blocked_unanswered_share = 4;  // Of a full table, one part in so many.
constexpr std::size_t most_replaced = 16;            // Connections whose numbers a flow remembers.
constexpr int expiries_per_frame = 4;  // More than one, so that they outpace new flows.

FlowTimeouts by_phase(const Timeouts& timeouts) noexcept {
    FlowTimeouts all = one_timeout(timeouts.tcp);
    all[static_cast<std::size_t>(FlowPhase::closed)] = timeouts.tcp_closed;
    all[static_cast<std::size_t>(FlowPhase::opening)] = timeouts.tcp_opening;
    all[static_cast<std::size_t>(FlowPhase::datagram)] = timeouts.datagram;
    return all;
}

// The numbers that would still mean something to the receiver of `old`, had the handshake of a
// connection that starts at `start` never reached it.
std::optional<SequenceRange> numbers_at_stake(const Flow& old, Direction direction,
                                              std::uint32_t start, std::size_t most) noexcept {
    constexpr std::int64_t near = 65536;
    const TcpStream& stream = old.tcp.stream(direction);
    const bool has_finished = old.tcp.has_finished(direction);
    const bool has_ended =
        has_finished || (old.tcp.was_reset() && old.app.is_between_messages(direction));
    // Some senders start each connection at the same number.
    const bool repeats_start = stream.offset_of(start) <= 0 && stream.offset_of(start) > -near;
    if (!old.is_held() && (stream.is_untouched() || (has_ended && repeats_start)))
        return std::nullopt;
    const std::int64_t unsure = has_finished && !old.is_held()
                                    ? 0
                                    : std::min(stream.next(), static_cast<std::int64_t>(most));
    return SequenceRange{stream.seq_at(stream.next() - unsure),
                         static_cast<std::uint32_t>(unsure + 1)};
}

}  // namespace

FlowTracker::FlowTracker(BurstBuilder& out, TcpReassembler& tcp)
    : out_(out),
      tcp_(tcp),
      flows_(out.pool, by_phase(out.options.timeouts), out.options.hash_seed),
      expected_(out.pool, out.options.timeouts.tcp_opening, out.options.hash_seed) {}

HashedKey FlowTracker::key_of(const Packet& packet, const Frame& frame) const noexcept {
    return flows_.hashed(FlowKey::of(packet.source, packet.destination, packet.protocol,
                                     out_.options.scope_of(packet, frame)));
}

// Workers share out a tunnel's packets by the innermost addresses. So that its flow is the same on
// any number of workers, a tunnel has one for each pair of hosts that it carries.
HashedKey FlowTracker::key_of_tunnel(const Packet& tunnel, const Frame& frame) const noexcept {
    FlowKey key = key_of(tunnel, frame).key;
    const Packet inner = peek_innermost(tunnel, out_.options.tunnel_ports);
    if (inner.header.data() != tunnel.header.data()) {
        const auto [one, other] = std::minmax(inner.source.address, inner.destination.address);
        key.other.high ^=
            hash_words(out_.options.hash_seed, {one.high, one.low, other.high, other.low});
    }
    return flows_.hashed(key);
}

// Pairs that share their flows may be wired either way round.
std::uint8_t FlowTracker::inlet_of(const Frame& frame) const noexcept {
    return out_.options.key_by_port_pair && out_.options.remedies(Anomaly::wrong_side) ? frame.inlet
                                                                                       : 0;
}

// Inline, a FIN counts only once it has arrived: the one that was seen may have been dropped.
FlowPhase FlowTracker::phase_of(const Flow& flow) const noexcept {
    if (flow.transport != Transport::tcp) return FlowPhase::datagram;
    if (flow.is_abandoned) return FlowPhase::abandoned;
    const TcpConnection& tcp = flow.tcp;
    if (out_.options.is_inline ? tcp.was_reset() || tcp.is_over() : tcp.is_closed())
        return FlowPhase::closed;
    if (!tcp.is_established()) return FlowPhase::opening;
    return tcp.is_two_sided() ? FlowPhase::established : FlowPhase::one_sided;
}

Flows::Entry* FlowTracker::find_flow(const Packet& packet, const HashedKey& key,
                                     const Frame& frame) {
    Flows::Entry* entry = flows_.find(key);
    if (entry == nullptr || (flows_.has_expired(*entry, out_.now) && expire(*entry)))
        return make_room() ? start_flow(key.key, packet, comes_from_client(packet), frame.time)
                           : nullptr;

    const Flow& flow = entry->state();
    const Direction direction = flow.direction_of(packet);
    const bool is_replaced = flow.inlets.unmasks(direction, inlet_of(frame)) ||
                             (flow.tcp.is_replaced_by(packet, direction, out_.options.is_inline) &&
                              !flow.inlets.is_forged(direction, inlet_of(frame)));
    return is_replaced ? replace_flow(*entry, packet, key.key, frame) : entry;
}

Flows::Entry* FlowTracker::replace_flow(Flows::Entry& entry, const Packet& packet,
                                        const FlowKey& key, const Frame& frame) {
    const Flow& old = entry.state();
    const Direction direction = old.direction_of(packet);
    const bool is_unconfirmed =
        !old.tcp.is_two_sided() && !old.inlets.unmasks(direction, inlet_of(frame));
    const bool follows_syn = is_unconfirmed && !packet.has(tcp_flag::syn);
    const std::uint32_t start = old.tcp.new_start(packet, direction);
    const auto at_stake = numbers_at_stake(old, direction, start, out_.options.limits.stream_bytes);
    end_flow(entry, FlowEnd::tcp_reuse);
    Flows::Entry* successor =
        start_flow(key, packet, follows_syn || comes_from_client(packet), frame.time);
    Flow& flow = successor->state();
    flow.inlets = flow.direction_of(packet) == direction ? old.inlets : old.inlets.reversed();
    flow.is_unconfirmed = is_unconfirmed;
    if (follows_syn || (packet.has(tcp_flag::syn) && packet.has(tcp_flag::ack)))
        flow.tcp.assume_syn();
    if (follows_syn) flow.tcp.stream(Direction::to_server).synchronise(start);
    if (is_unconfirmed && out_.options.is_inline) {
        const std::span earlier(old.replaced.begin(), old.replaced.end());
        for (const SequenceRange& range : earlier.last(std::min(earlier.size(), most_replaced)))
            flow.replaced.push_back(out_.pool, range);
        if (at_stake) flow.replaced.push_back(out_.pool, *at_stake);
    }
    return successor;
}

Flows::Entry* FlowTracker::start_flow(const FlowKey& key, const Packet& packet, bool from_client,
                                      Time time) {
    const Endpoint& client = from_client ? packet.source : packet.destination;
    const Endpoint& server = from_client ? packet.destination : packet.source;
    ServiceId usual = service_of_port(packet.transport, server.port);
    // A stream may yet turn out to be of another service.
    ServiceId service =
        packet.transport == Transport::udp && protocol_of(usual).port_decides ? usual : no_service;
    // The datagram may answer a question that took another way.
    if (usual == no_service && packet.transport == Transport::udp)
        usual = service_of_port(packet.transport, client.port);
    MessageRef<> note;
    if (packet.transport == Transport::tcp)
        if (const auto expected = expected_.take(client.address, server)) {
            service = expected->service;
            note = expected->note;
        }
    ++out_.counters.flows;
    Flows::Entry& entry =
        flows_.insert(make_pooled<Flows::Entry>(out_.pool, key, out_.pool, client, server,
                                                packet.transport, service),
                      out_.now);
    Flow& flow = entry.state();
    flow.app.suspect(usual, packet.transport);
    if (note) flow.app.take_note(note, out_.pool);
    flow.vlan = packet.vlan;
    flow.is_v6 = packet.is_v6;
    flow.start = time;
    return &entry;
}

// Flows that have ended give way freely. With `fail: open`, so do those that anyone can make with a
// forged address. A connection in which both sides have spoken never does.
bool FlowTracker::make_room() {
    const bool lacks_memory = !out_.pool.can_meet(Need::new_flow);
    if (!lacks_memory && flows_.size() < out_.options.limits.flows) return true;
    const bool has_little_room = out_.pool.can_meet(Need::extra);
    if ((evict(FlowPhase::closed) || evict(FlowPhase::abandoned)) && has_little_room) return true;
    out_.tally.hit(lacks_memory ? Limit::memory : Limit::flows);
    if (!out_.options.fails_open()) {
        evict_forged_block();  // For the next to come: these would hold the table for an hour.
        return false;
    }
    // Memory comes back only if more go than come.
    const bool has_evicted = evict_unproven();
    if (lacks_memory) evict_unproven();
    return has_evicted && has_little_room;
}

bool FlowTracker::evict_forged_block() {
    constexpr FlowPhase phase = FlowPhase::blocked_unanswered;
    return flows_.count(phase) > flows_.size() / blocked_unanswered_share && end_oldest(phase);
}

// The most numerous kind gives way, since that is the flood's.
bool FlowTracker::evict_unproven() {
    using enum FlowPhase;
    if (evict_forged_block()) return true;
    std::array phases{opening, one_sided, datagram};
    std::ranges::sort(phases, std::greater{}, [&](FlowPhase phase) { return flows_.count(phase); });
    return std::ranges::any_of(phases, [&](FlowPhase phase) { return evict(phase); });
}

// A flow stays while any of it is blocked.
bool FlowTracker::evict(FlowPhase phase) {
    while (Flows::Entry* entry = flows_.oldest(phase)) {
        const Flow& flow = entry->state();
        const bool is_answered =
            flow.transport == Transport::tcp ? flow.tcp.is_two_sided() : flow.was_answered;
        if (is_answered ? !flow.is_held() : !flow.is_blocked) break;
        flows_.touch(*entry, is_answered ? FlowPhase::blocked : FlowPhase::blocked_unanswered,
                     out_.now);
    }
    return end_oldest(phase);
}

// Unless it may be about to be blocked.
bool FlowTracker::end_oldest(FlowPhase phase) {
    Flows::Entry* entry = flows_.oldest(phase);
    if (entry == nullptr || (out_.options.is_inline && entry->state().in_flight > 0)) return false;
    end_flow(*entry, FlowEnd::forced);
    return true;
}

// The receiver of a reset may never have got it. Were the flow forgotten, its sender could go on
// in the middle of a match. So inline it is kept, without its buffers, and carries no more data.
// True if the flow is gone.
bool FlowTracker::expire(Flows::Entry& entry) {
    Flow& flow = entry.state();
    const bool may_be_open =
        entry.phase() == FlowPhase::closed && !flow.tcp.is_over() &&
        ((flow.tcp.is_established() && flow.tcp.is_two_sided()) || flow.is_held());
    if (!may_be_open || !out_.options.remedies(Anomaly::tcp_data_after_end)) {
        end_flow(entry, FlowEnd::timeout);
        return true;
    }
    if (!flow.is_blocked) tcp_.finish(flow);
    note_end(entry, FlowEnd::timeout);
    flow.is_abandoned = true;
    flows_.touch(entry, FlowPhase::abandoned, out_.now);
    return false;
}

bool FlowTracker::expire_some() {
    for (int i = 0; i < expiries_per_frame; ++i) {
        Flows::Entry* expired = flows_.expired(out_.now);
        if (expired == nullptr) return i > 0;
        expire(*expired);
    }
    return true;
}

// The flow lasts as long as the burst, since packets in flight may still need it.
void FlowTracker::end_flow(Flows::Entry& entry, FlowEnd reason) {
    if (Flow& flow = entry.state(); flow.transport == Transport::tcp && !flow.is_blocked)
        tcp_.finish(flow);
    note_end(entry, reason);
    out_.burst().ended_flows.push_back(flows_.remove(entry));
}

void FlowTracker::note_end(Flows::Entry& entry, FlowEnd reason) {
    if (!out_.options.records.has_records()) return;
    out_.burst().recorded_ends.push_back({&entry.state(), reason, out_.now, flows_.timeout(entry)});
}

// The address that a flow gives for the listener is not believed.
void FlowTracker::expect(const Flow& flow, Direction direction, const ExpectedFlow& expected) {
    if (expected.port == 0) return;
    const bool by_client = direction == Direction::to_server;
    expected_.add((by_client ? flow.server : flow.client).address,
                  {(by_client ? flow.client : flow.server).address, expected.port},
                  {service_of(*expected.protocol), expected.note}, out_.now, out_.tally);
}

}  // namespace fyke
