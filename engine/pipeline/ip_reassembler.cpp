#include "engine/pipeline/ip_reassembler.h"

#include "engine/packet/checksum.h"
#include "engine/packet/decode.h"

namespace fyke {
namespace {

constexpr std::size_t fragments_share = 8;  // Of the memory, one part in so many.

// As much as the first bytes of a datagram tell.
Packet decode_remnant(Packet first) noexcept {
    first.may_be_cut = true;
    if (Packet packet = first;
        first.fragment_offset == 0 && decode_reassembled(first.datagram, packet))
        return packet;
    if (first.protocol == ip_protocol::udp) first.transport = Transport::udp;
    if (first.protocol == ip_protocol::tcp) first.transport = Transport::tcp;
    if (first.protocol == (first.is_v6 ? ip_protocol::icmpv6 : ip_protocol::icmp) &&
        first.fragment_offset > 0 && !first.datagram.empty())
        first.transport = Transport::icmp;
    return first;
}

}  // namespace

IpReassembler::IpReassembler(BurstBuilder& out)
    : out_(out),
      defragmenter_(out.pool,
                    {out.options.limits.fragmented_datagrams,
                     out.options.limits.memory / fragments_share, out.options.timeouts.fragment,
                     out.options.hash_seed, out.options.remedies(Anomaly::fragment_conflict)},
                    out.tally) {}

bool IpReassembler::take(Packet& packet, const Frame& frame, std::pmr::vector<Packet>& mixed) {
    Inspection& fragment = out_.add(packet);
    fragment.headers_only = true;
    out_.show_alone(fragment, packet.payload);
    defragmenter_.set_making_room(out_.options.fails_open());
    const auto answer =
        defragmenter_.add(packet, frame, out_.options.scope_of(packet, frame), out_.now);
    using enum Defragmenter::Kind;
    if (answer.kind == conflict || answer.kind == over_limit)
        out_.tally.leave_uninspected(packet.payload.size());
    if (answer.kind == malformed) {
        out_.count_defect(answer.defect, packet.payload.size());
        out_.tally.raise(Anomaly::fragment_invalid);
    }

    bool is_whole = false;
    for (const Defragmenter::Whole& whole : answer.wholes) {
        if (whole.is_mixed) {
            take_mixed(whole, fragment.packet, frame, mixed);
            continue;
        }
        packet.protocol = whole.protocol;
        const auto decoded = decode_reassembled(whole.datagram, packet);
        is_whole = decoded && !packet.is_fragment();
        if (is_whole) continue;
        out_.count_defect(decoded ? Defect::fragment_misaligned : decoded.error(),
                          whole.datagram.size());
        out_.tally.raise(Anomaly::fragment_invalid);
    }
    out_.complete(fragment);
    return is_whole;
}

// Fragments of two datagrams that share an ID seldom make a valid packet, and are no fault.
void IpReassembler::take_mixed(const Defragmenter::Whole& whole, Packet packet, const Frame& frame,
                               std::pmr::vector<Packet>& mixed) {
    packet.protocol = whole.protocol;
    const bool needs_no_checksum = !out_.options.count_checksums && !whole.is_leftover;
    if (Packet joined = packet; decode_reassembled(whole.datagram, joined) &&
                                !joined.is_fragment() &&
                                (needs_no_checksum || checksums_hold(joined))) {
        mixed.push_back(joined);
    } else if (!whole.is_leftover) {
        packet.fragment_offset = 0;
        packet.datagram = packet.payload = whole.datagram;
        defragmenter_.remnants().push_back({packet, frame.time});
    }
}

bool IpReassembler::abandon_any() {
    const bool has_any = defragmenter_.abandon_any();
    show_remnants();
    return has_any;
}

void IpReassembler::show_remnants() {
    auto& remnants = defragmenter_.remnants();
    for (auto first = remnants.begin(); first != remnants.end();) {
        Inspection& inspection = out_.add(decode_remnant(first->fragment));
        const Packet& packet = inspection.packet;
        inspection.direction =
            comes_from_client(packet) ? Direction::to_server : Direction::to_client;
        inspection.established = packet.transport == Transport::tcp;
        inspection.is_real = false;
        auto each = first;
        do {
            if (Payload* shown = out_.show_alone(
                    inspection, each == first ? packet.payload : each->fragment.payload))
                shown->data.origin = each->fragment.fragment_offset;
        } while (++each != remnants.end() && each->follows_another);
        out_.complete(inspection);
        out_.end_without_frame(std::exchange(first, each)->time);
    }
    remnants.clear();
}

}  // namespace fyke
