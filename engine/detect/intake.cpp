#include "engine/detect/intake.h"

#include "engine/detect/keys.h"
#include "engine/packet/checksum.h"
#include "engine/packet/decode.h"
#include "engine/packet/tunnel.h"

namespace fyke {
namespace {

constexpr std::size_t look_ahead = 9;       // In frames.
constexpr int expiries_per_frame = 4;       // More than one, so that they outpace new flows.
constexpr std::size_t fragments_share = 8;  // Of the memory, one part in so many.

std::uint32_t index_of(std::size_t size) noexcept { return static_cast<std::uint32_t>(size); }

FlowTimeouts by_phase(const Timeouts& timeouts) noexcept {
    FlowTimeouts all = one_timeout(timeouts.tcp);
    all[static_cast<std::size_t>(FlowPhase::closed)] = timeouts.tcp_closed;
    all[static_cast<std::size_t>(FlowPhase::opening)] = timeouts.tcp_opening;
    all[static_cast<std::size_t>(FlowPhase::datagram)] = timeouts.datagram;
    return all;
}

// Failing closed, fyke does not count on every host to discard what it cannot decode.
EventSet dropped_by(const PipelineOptions& options) noexcept {
    const EventSet also = options.fail == Fail::closed ? bit(Event::malformed_packet) : 0;
    return options.is_inline ? (dropping_events() | also) & ~options.tolerated : 0;
}

}  // namespace

Intake::Intake(Pool& pool, const PipelineOptions& options, const AppOptions& app_options,
               Counters& counters)
    : pool_(pool),
      options_(options),
      app_options_(app_options),
      stream_options_{options.limits.stream_bytes, options.remedies(Event::tcp_conflict)},
      dropping_(dropped_by(options)),
      counters_(counters),
      defragmenter_(pool,
                    {options.limits.fragmented_datagrams, options.limits.memory / fragments_share,
                     options.timeouts.fragment, options.hash_seed,
                     options.remedies(Event::fragment_conflict)},
                    counters),
      flows_(pool, by_phase(options.timeouts), options.hash_seed),
      announcements_(0, AnnouncementHash{options.hash_seed}, &pool) {
    set_monitoring(false);
}

// A packet that finds no room is sent again only if it was dropped. Otherwise the old gives way.
void Intake::set_monitoring(bool is_monitoring) noexcept {
    fails_open_ = !options_.is_inline || options_.fail == Fail::open || is_monitoring;
    drops_limit_evasion_ = options_.is_inline && options_.drops_limit_evasion && !is_monitoring;
    stream_options_.skip_gap_when_full = fails_open_;
    defragmenter_.set_making_room(fails_open_);
}

void Intake::take(std::span<const Frame> frames, Burst& burst) {
    burst_ = &burst;
    arrivals_.resize(frames.size());
    for (std::size_t i = 0; i < frames.size(); ++i) {
        auto& [packet, decoding, key] = arrivals_[i];
        decoding = decode(strip_links(frames[i]), frames[i].bytes.size(), packet);
        key = key_of(packet, frames[i]);
        flows_.prefetch_slot(key.hash);
    }
    for (std::size_t next = 0; next < frames.size() + look_ahead; ++next) {
        prefetch_flows(next);
        if (next >= look_ahead) take(frames[next - look_ahead], arrivals_[next - look_ahead]);
    }
}

// With thousands of flows at once, none is still in the cache when its next packet comes. So a flow
// is fetched while the frames before it are taken in: first itself, then what it points to.
void Intake::prefetch_flows(std::size_t next) {
    if (next < arrivals_.size())
        if (const Flows::Entry* entry = flows_.guess(arrivals_[next].key.hash))
            prefetch(entry, sizeof *entry);

    // A bare acknowledgment needs no more.
    const auto with_payload = [&](std::size_t index, auto fetch) {
        if (index >= arrivals_.size() || arrivals_[index].packet.payload.empty()) return;
        if (Flows::Entry* entry = flows_.guess(arrivals_[index].key.hash))
            fetch(entry->state(), arrivals_[index].packet);
    };
    with_payload(next - look_ahead / 3, [](const Flow& flow, const Packet& packet) {
        flow.application.prefetch_parser();
        if (flow.memory) {
            prefetch(&flow.memory->watches[flow.direction_of(packet)], sizeof(Watch));
            prefetch(&flow.memory->roster);
        }
        // What the scan overlaps, and the room that the payload will be copied to.
        const Bytes message = flow.raw[flow.direction_of(packet)].view().bytes;
        const Bytes overlap = message.last(std::min(message.size(), longest_key));
        if (!overlap.empty()) prefetch(overlap.data(), overlap.size() + packet.payload.size());
    });
    with_payload(next - look_ahead * 2 / 3, [](const Flow& flow, const Packet& packet) {
        flow.application.prefetch_parsers_parts(flow.direction_of(packet));
    });
}

// Of a malformed packet, `packet` has as much as was read.
Intake::Decoding Intake::decode(const Result<Carried, Defect>& carried, std::size_t frame_size,
                                Packet& packet) {
    packet = {};
    if (!carried) count_defect(carried.error(), frame_size);
    if (!carried || !carried->is_ip()) return Decoding::not_ip;
    const auto decoded = decode_packet(*carried, packet);
    if (decoded) return Decoding::sound;
    if (carried->is_guessed && packet.header.empty()) return Decoding::not_ip;
    count_defect(decoded.error(), carried->bytes.size());
    return Decoding::malformed;
}

void Intake::take(const Frame& frame, Arrival& arrival) {
    Burst& burst = *burst_;
    context_.emplace(pool_, app_options_, counters_, burst.sections, charsets_);
    now_ = std::max(now_, frame.time);
    for (int i = 0; i < expiries_per_frame; ++i) {
        Flows::Entry* expired = flows_.expired(now_);
        if (expired == nullptr) break;
        expire(*expired);
    }
    defragmenter_.expire(now_);
    show_remnants();
    frames_ = frame.number != 0 ? frame.number : frames_ + 1;
    events_ = 0;
    const std::uint64_t limits_before = counters_.limit_total;
    const Verdict verdict = take_layers(frame, arrival);
    burst.cases.emplace_back(frame, frames_, true, verdict, counters_.limit_total != limits_before,
                             index_of(burst.inspections.size()));
    show_remnants();
}

bool Intake::end_flows(std::size_t most, Burst& burst) {
    burst_ = &burst;
    context_.emplace(pool_, app_options_, counters_, burst.sections, charsets_);
    bool any = flows_.size() > 0;
    for (; most > 0 && defragmenter_.abandon_any(); --most) any = true;
    show_remnants();
    for (; most > 0 && flows_.size() > 0; --most) end_flow(*flows_.any());
    return any;
}

Verdict Intake::take_layers(const Frame& frame, Arrival& arrival, int depth) {
    Packet& packet = arrival.packet;
    for (; arrival.decoding == Decoding::sound; ++depth) {
        if (!passes_checksums(packet)) return Verdict::bad_checksum;
        if (packet.is_fragment()) {
            if (!defragment(packet, frame, depth)) break;
            if (!passes_checksums(packet)) return Verdict::bad_checksum;
        }
        if (depth > 0 || packet.is_reassembled) arrival.key = key_of(packet, frame);
        Carried inside = tunnelled(packet);
        if (inside.type == ether_type::none) {
            take_packet(arrival, frame, false);
            break;
        }
        inside.vlan = packet.vlan;
        const auto carried = strip_links(inside);
        const bool is_tunnel = carried && carried->is_ip() && depth < fixed_limit::tunnels;
        if (carried && carried->is_ip() && !is_tunnel) counters_.exceed(Limit::tunnel_depth);
        take_packet(arrival, frame, is_tunnel);
        if (!is_tunnel || (events_ & dropping_) != 0) break;
        arrival.decoding = decode(carried, frame.bytes.size(), packet);
    }
    if (arrival.decoding == Decoding::malformed) leave_uninspected(packet, Event::malformed_packet);
    return verdict_on(events_);
}

bool Intake::passes_checksums(const Packet& packet) {
    if (!options_.count_checksums || checksums_hold(packet)) return true;
    ++counters_.bad_checksums;
    counters_.raise(Event::bad_checksum);
    if (!options_.skip_bad_checksums || options_.tolerates(Event::bad_checksum)) return true;
    counters_.uninspected_bytes += packet.payload.size();
    leave_uninspected(packet, Event::bad_checksum);
    return false;
}

void Intake::take_packet(const Arrival& arrival, const Frame& frame, bool is_tunnel) {
    const Packet& packet = arrival.packet;
    if (packet.has_odd_chain) counters_.raise(Event::ipv6_odd_chain);
    Flows::Entry* entry = find_flow(arrival, frame);  // A flow that this ends is inspected first.
    Inspection& inspection = burst_->inspections.emplace_back(packet);
    inspection.headers_only = is_tunnel && packet.transport == Transport::ip;
    if (entry != nullptr) {
        take_in_flow(inspection, *entry, frame);
    } else {
        // With no room to remember it, the packet is judged by itself.
        inspection.direction =
            comes_from_client(packet) ? Direction::to_server : Direction::to_client;
        inspection.established = !packet.has(tcp_flag::syn);
        show_alone(inspection, packet.payload);
    }
    complete(inspection);
}

void Intake::take_in_flow(Inspection& inspection, Flows::Entry& entry, const Frame& frame) {
    const Packet& packet = inspection.packet;
    Flow& flow = entry.state();
    ++flow.unjudged;
    inspection.flow = &flow;
    inspection.direction = flow.direction_of(packet);
    flow.was_answered |= inspection.direction == Direction::to_client;
    inspection.established = flow.was_answered;
    if (packet.transport == Transport::tcp) {
        take_segment(inspection, frame);
    } else if (!flow.is_blocked) {
        if (packet.transport == Transport::udp)
            flow.application.feed_datagram(inspection.direction, packet.payload, *context_);
        show_alone(inspection, packet.payload);
    }
    inspection.service = flow.application.service();
    if (context_->announced_port != 0) announce(flow, inspection.direction);
    flows_.touch(entry, phase_of(flow), now_);
}

void Intake::leave_uninspected(const Packet& packet, Event event) {
    counters_.raise(event);
    add({.packet = packet, .is_refused = true});
}

void Intake::add(const Inspection& inspection) {
    complete(burst_->inspections.emplace_back(inspection));
}

// It gets the sections and the events since the one before.
void Intake::complete(Inspection& inspection) noexcept {
    inspection.exceeded = std::exchange(counters_.exceeded, 0);
    inspection.events = std::exchange(counters_.raised, 0);
    inspection.sections_end = index_of(burst_->sections.size());
    if (inspection.is_real) events_ |= inspection.events;
}

Verdict Intake::verdict_on(EventSet events) const noexcept {
    constexpr EventSet conflicts = bit(Event::fragment_conflict) | bit(Event::tcp_conflict);
    events &= dropping_;
    if (events == 0) return Verdict::forward;
    return (events & conflicts) != 0 ? Verdict::conflicting_overlap : Verdict::ambiguous;
}

void Intake::count_defect(Defect defect, std::size_t bytes) {
    ++counters_.defects[static_cast<std::size_t>(defect)];
    counters_.uninspected_bytes += bytes;
}

void Intake::show_alone(const Inspection& inspection, Bytes bytes, bool is_early) {
    // An empty datagram is a message, which may lack what a rule asks for. A bare ACK is none.
    if (bytes.empty() && inspection.packet.transport == Transport::tcp) return;
    Section& section = burst_->sections.emplace_back();
    section.direction = inspection.direction;
    if (inspection.flow != nullptr) section.service = inspection.flow->application.service();
    section.is_early = is_early;
    section.data = View::whole(bytes);
}

}  // namespace fyke
