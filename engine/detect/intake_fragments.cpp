// Taking in IP fragments: whole datagrams go on as packets, and raw rules see what never is whole.
#include "engine/detect/intake.h"
#include "engine/packet/checksum.h"
#include "engine/packet/decode.h"

namespace fyke {
namespace {

// As much as the first bytes of a datagram tell.
Packet decode_remnant(Packet first) noexcept {
    first.may_be_cut = true;
    if (Packet packet = first;
        first.fragment_offset == 0 && decode_reassembled(first.datagram, packet))
        return packet;
    if (first.protocol == ip_protocol::udp) first.transport = Transport::udp;
    if (first.protocol == ip_protocol::tcp) first.transport = Transport::tcp;
    return first;
}

}  // namespace

// True if `packet` has become the whole datagram.
bool Intake::defragment(Packet& packet, const Frame& frame, int depth) {
    const Inspection fragment{.packet = packet, .headers_only = true};
    show_alone(fragment, packet.payload);
    const auto answer = defragmenter_.add(packet, frame, options_.scope_of(packet, frame), now_);
    using enum Defragmenter::Kind;
    if (answer.kind == conflict || answer.kind == over_limit)
        counters_.uninspected_bytes += packet.payload.size();
    if (answer.kind == malformed) {
        count_defect(answer.defect, packet.payload.size());
        counters_.raise(Event::fragment_invalid);
    }

    // A tunnel within one of them may need the defragmenter again.
    std::pmr::vector<Defragmenter::Whole> mixed(&pool_);
    bool is_whole = false;
    for (const Defragmenter::Whole& whole : answer.wholes) {
        if (whole.is_mixed) {
            mixed.push_back(whole);
            continue;
        }
        packet.protocol = whole.protocol;
        const auto decoded = decode_reassembled(whole.datagram, packet);
        is_whole = decoded && !packet.is_fragment();
        if (is_whole) continue;
        count_defect(decoded ? Defect::fragment_misaligned : decoded.error(),
                     whole.datagram.size());
        counters_.raise(Event::fragment_invalid);
    }
    add(fragment);
    for (const Defragmenter::Whole& whole : mixed) take_mixed(whole, fragment.packet, frame, depth);
    return is_whole;
}

// Fragments of two datagrams that share an ID seldom make a valid packet, and are no fault.
void Intake::take_mixed(const Defragmenter::Whole& whole, Packet packet, const Frame& frame,
                        int depth) {
    packet.protocol = whole.protocol;
    Arrival arrival{packet, Decoding::sound};
    if (decode_reassembled(whole.datagram, arrival.packet) && !arrival.packet.is_fragment() &&
        checksums_hold(arrival.packet)) {
        take_layers(frame, arrival, depth);
    } else if (!whole.is_leftover) {
        packet.fragment_offset = 0;
        packet.datagram = packet.payload = whole.datagram;
        defragmenter_.remnants().push_back({packet, frame.time});
    }
}

// Each datagram is a case of its own, with no frame.
void Intake::show_remnants() {
    auto& remnants = defragmenter_.remnants();
    for (const auto& [fragment, time, follows_another] : remnants) {
        if (!follows_another) {
            const Packet packet = decode_remnant(fragment);
            add({.packet = packet,
                 .direction =
                     comes_from_client(packet) ? Direction::to_server : Direction::to_client,
                 .established = packet.transport == Transport::tcp,
                 .is_real = false});
            burst_->cases.push_back(
                {.frame = {.time = time},
                 .number = frames_,
                 .has_frame = false,
                 .inspections_end = static_cast<std::uint32_t>(burst_->inspections.size())});
        }
        Inspection& inspection = burst_->inspections.back();
        Section& section = burst_->sections.emplace_back(Stage::packet, inspection.direction);
        section.data = View::whole(follows_another ? fragment.payload : inspection.packet.payload);
        section.data.origin = fragment.fragment_offset;
        complete(inspection);
    }
    remnants.clear();
}

}  // namespace fyke
