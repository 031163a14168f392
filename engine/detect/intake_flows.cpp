// Taking in: how flows start and end, and which give way when there is no room for another.
#include <algorithm>
#include <array>

#include "engine/app/identify.h"
#include "engine/detect/intake.h"

namespace fyke {
namespace {

constexpr std::size_t blocked_unanswered_share = 4;  // Of a full table, one part in so many.

}  // namespace

HashedKey Intake::key_of(const Packet& packet, const Frame& frame) const noexcept {
    return flows_.hashed(FlowKey::of(packet.source, packet.destination, packet.protocol,
                                     options_.scope_of(packet, frame)));
}

// Pairs that share their flows may be wired either way round.
std::uint8_t Intake::inlet_of(const Frame& frame) const noexcept {
    return options_.key_by_port_pair && options_.remedies(Event::wrong_side) ? frame.inlet : 0;
}

// Inline, a FIN counts only once it has arrived: the one that was seen may have been dropped.
FlowPhase Intake::phase_of(const Flow& flow) const noexcept {
    if (flow.transport != Transport::tcp) return FlowPhase::datagram;
    if (flow.is_abandoned) return FlowPhase::abandoned;
    const TcpConnection& tcp = flow.tcp;
    if (options_.is_inline ? tcp.was_reset() || tcp.is_over() : tcp.is_closed())
        return FlowPhase::closed;
    if (!tcp.is_established()) return FlowPhase::opening;
    return tcp.is_two_sided() ? FlowPhase::established : FlowPhase::one_sided;
}

Flows::Entry* Intake::find_flow(const Arrival& arrival, const Frame& frame) {
    const Packet& packet = arrival.packet;
    const FlowKey& key = arrival.key.key;
    Flows::Entry* entry = flows_.find(arrival.key);
    if (entry == nullptr || (flows_.has_expired(*entry, now_) && expire(*entry)))
        return make_room() ? start_flow(key, packet, comes_from_client(packet)) : nullptr;

    const Flow& flow = entry->state();
    const Direction direction = flow.direction_of(packet);
    const Inlets inlets = flow.inlets;
    const bool is_replaced = inlets.unmasks(direction, inlet_of(frame)) ||
                             (flow.tcp.is_replaced_by(packet, direction, options_.is_inline) &&
                              !inlets.is_forged(direction, inlet_of(frame)));
    if (!is_replaced) return entry;
    const bool is_unconfirmed =
        !flow.tcp.is_two_sided() && !inlets.unmasks(direction, inlet_of(frame));
    const bool follows_syn = is_unconfirmed && !packet.has(tcp_flag::syn);
    end_flow(*entry);
    entry = start_flow(key, packet, follows_syn || comes_from_client(packet));
    Flow& successor = entry->state();
    successor.inlets = successor.direction_of(packet) == direction ? inlets : inlets.reversed();
    successor.is_unconfirmed = is_unconfirmed;
    if (follows_syn || (packet.has(tcp_flag::syn) && packet.has(tcp_flag::ack)))
        successor.tcp.assume_syn();
    return entry;
}

Flows::Entry* Intake::start_flow(const FlowKey& key, const Packet& packet, bool from_client) {
    const Endpoint& client = from_client ? packet.source : packet.destination;
    const Endpoint& server = from_client ? packet.destination : packet.source;
    const bool is_announced =
        packet.transport == Transport::tcp && announcements_.erase({client.address, server}) > 0;
    const Service service =
        is_announced ? Service::ftp_data : service_of_port(packet.transport, server.port);
    ++counters_.flows;
    Flows::Entry& entry = flows_.insert(
        make_pooled<Flows::Entry>(pool_, key, pool_, client, server, packet.transport, service),
        now_);
    entry.state().vlan = packet.vlan;
    entry.state().is_v6 = packet.is_v6;
    return &entry;
}

// Flows that have ended give way freely. With `fail: open`, so do those that anyone can make with a
// forged address. A connection in which both sides have spoken never does.
bool Intake::make_room() {
    const bool lacks_memory = !pool_.can_meet(Need::new_flow);
    if (!lacks_memory && flows_.size() < options_.limits.flows) return true;
    const bool has_little_room = pool_.can_meet(Need::extra);
    if ((evict(FlowPhase::closed) || evict(FlowPhase::abandoned)) && has_little_room) return true;
    counters_.hit(lacks_memory ? Limit::memory : Limit::flows);
    if (!fails_open_) {
        evict_forged_block();  // For the next to come: these would hold the table for an hour.
        return false;
    }
    // Memory comes back only if more go than come.
    const bool has_evicted = evict_unproven();
    if (lacks_memory) evict_unproven();
    return has_evicted && has_little_room;
}

bool Intake::evict_forged_block() {
    constexpr FlowPhase phase = FlowPhase::blocked_unanswered;
    return flows_.count(phase) > flows_.size() / blocked_unanswered_share && end_oldest(phase);
}

// The most numerous kind gives way, since that is the flood's.
bool Intake::evict_unproven() {
    using enum FlowPhase;
    if (evict_forged_block()) return true;
    std::array phases{opening, one_sided, datagram};
    std::ranges::sort(phases, std::greater{}, [&](FlowPhase phase) { return flows_.count(phase); });
    return std::ranges::any_of(phases, [&](FlowPhase phase) { return evict(phase); });
}

// A flow stays while any of it is blocked.
bool Intake::evict(FlowPhase phase) {
    while (Flows::Entry* entry = flows_.oldest(phase)) {
        const Flow& flow = entry->state();
        const bool is_answered =
            flow.transport == Transport::tcp ? flow.tcp.is_two_sided() : flow.was_answered;
        if (is_answered ? !flow.is_held() : !flow.is_blocked) break;
        flows_.touch(*entry, is_answered ? FlowPhase::blocked : FlowPhase::blocked_unanswered,
                     now_);
    }
    return end_oldest(phase);
}

// Unless it may be about to be blocked.
bool Intake::end_oldest(FlowPhase phase) {
    Flows::Entry* entry = flows_.oldest(phase);
    if (entry == nullptr || (options_.is_inline && entry->state().unjudged > 0)) return false;
    end_flow(*entry);
    return true;
}

// The receiver of a reset may never have got it. Were the flow forgotten, its sender could go on
// in the middle of a match. So inline it is kept, without its buffers, and carries no more data.
// True if the flow is gone.
bool Intake::expire(Flows::Entry& entry) {
    Flow& flow = entry.state();
    const bool may_be_open =
        entry.phase() == FlowPhase::closed && !flow.tcp.is_over() &&
        ((flow.tcp.is_established() && flow.tcp.is_two_sided()) || flow.is_held());
    if (!may_be_open || !options_.remedies(Event::tcp_data_after_end)) {
        end_flow(entry);
        return true;
    }
    show_leftovers(flow);
    flow.forget_messages();
    for (const Direction direction : {Direction::to_server, Direction::to_client})
        flow.tcp.stream(direction).forget_kept_bytes();
    flow.is_abandoned = true;
    flows_.touch(entry, FlowPhase::abandoned, now_);
    return false;
}

void Intake::end_flow(Flows::Entry& entry) {
    show_leftovers(entry.state());
    burst_->ended_flows.push_back(flows_.remove(entry));
}

// What the flow still holds is inspected, as a case of its own.
void Intake::show_leftovers(Flow& flow) {
    if (flow.transport != Transport::tcp || flow.is_blocked) return;
    const EventSet of_the_packet = std::exchange(counters_.raised, 0);
    const std::size_t sections_before = burst_->sections.size();
    for (const Direction direction : {Direction::to_server, Direction::to_client}) {
        context_->compressed = context_->decompressed = 0;
        flow.tcp.stream(direction).give_up_on_gaps();
        deliver_waiting(flow, direction);
        close(flow, direction);
    }
    context_->announced_port = 0;
    if (burst_->sections.size() > sections_before) {
        const bool between_frames =
            burst_->inspections.size() ==
            (burst_->cases.empty() ? 0 : burst_->cases.back().inspections_end);
        add({.packet = {.source = flow.client,
                        .destination = flow.server,
                        .vlan = flow.vlan,
                        .protocol = ip_protocol::tcp,
                        .transport = Transport::tcp,
                        .is_v6 = flow.is_v6},
             .flow = &flow,
             .established = true,
             .is_real = false});
        if (between_frames)
            burst_->cases.push_back(
                {.frame = {.time = now_},
                 .number = frames_,
                 .has_frame = false,
                 .inspections_end = static_cast<std::uint32_t>(burst_->inspections.size())});
    }
    counters_.raised = of_the_packet;
    counters_.exceeded = 0;
}

// Whoever announces a port is the one that listens. The address that it gives is not believed.
void Intake::announce(const Flow& flow, Direction direction) {
    const bool by_client = direction == Direction::to_server;
    const Endpoint listener{(by_client ? flow.client : flow.server).address,
                            std::exchange(context_->announced_port, 0)};
    if (announcements_.size() >= fixed_limit::announcements) {
        std::erase_if(announcements_, [&](const auto& old) {
            return now_ - old.second > options_.timeouts.tcp_opening;
        });
        if (announcements_.size() > fixed_limit::announcements / 2) {
            counters_.hit(Limit::flows);
            announcements_.clear();
        }
    }
    announcements_[{(by_client ? flow.server : flow.client).address, listener}] = now_;
}

}  // namespace fyke
