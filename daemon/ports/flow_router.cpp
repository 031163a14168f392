#include "daemon/ports/flow_router.h"

#include <algorithm>
#include <bitset>
#include <vector>

#include "engine/base/hash.h"
#include "engine/base/limit.h"
#include "engine/packet/peek.h"

namespace fyke {
namespace {

constexpr std::size_t fragment_unit = 8;  // RFC 791.
constexpr std::size_t most_units = 65536 / fragment_unit;
constexpr std::size_t longest_start = 1024;  // Of a datagram: room for the headers of its tunnels.
constexpr std::size_t datagrams_per_table = 8192;
constexpr Duration table_lifetime = std::chrono::minutes(1);
constexpr Duration usual_fragment_spread = std::chrono::seconds(1);

// By its header, since in the start of another datagram it may be cut short.
std::size_t stated_end(const Packet& fragment) {
    const std::size_t whole = fragment.is_v6 ? fragment.header.size() + be16(fragment.header, 4)
                                             : be16(fragment.header, 2);
    const auto headers =
        static_cast<std::size_t>(fragment.datagram.data() - fragment.header.data());
    return fragment.fragment_offset + std::max(whole, headers + fragment.datagram.size()) - headers;
}

}  // namespace

struct FlowRouter::Datagram {
    void add(const Packet& fragment);
    bool is_complete() const { return size && leading_units * fragment_unit >= *size; }

    // Its first bytes, up to the first that is missing.
    Bytes start() const {
        return Bytes(bytes).first(std::min({bytes.size(), leading_units * fragment_unit, cut_at}));
    }

    Time begun{};
    std::size_t fallback = 0;  // The worker, if the start does not come in time.
    std::optional<Route> route{};
    bool is_guessed = false;
    bool is_spoilt = false;  // Some of it may have gone to another worker than its flow's.

    std::optional<Packet> first{};       // The fragment at offset 0, without its bytes.
    std::size_t first_worker = 0;        // By that fragment alone.
    std::optional<std::size_t> size{};   // Known from the last fragment.
    std::bitset<most_units> units{};     // Those that have come.
    std::size_t leading_units = 0;       // How many have come in a row, from the first.
    std::vector<std::uint8_t> bytes{};   // Up to `longest_start`. Those that came first win.
    std::size_t cut_at = longest_start;  // Bytes from here on came, but could not be seen.
};

void FlowRouter::Datagram::add(const Packet& fragment) {
    const std::size_t offset = fragment.fragment_offset;
    const std::size_t end = stated_end(fragment);
    const bool is_last = (fragment.fragment_bits & fragment_bit::more) == 0;
    if (is_last) size = end;
    if (offset == 0 && !first) {
        first = fragment;
        first->header = first->datagram = first->payload = {};
    }

    const std::size_t seen_end = std::min(offset + fragment.datagram.size(), longest_start);
    if (seen_end < end) cut_at = std::min(cut_at, seen_end);
    if (offset < seen_end && bytes.size() < seen_end) bytes.resize(seen_end);
    for (std::size_t at = offset; at < seen_end; ++at)
        if (!units[at / fragment_unit]) bytes[at] = fragment.datagram[at - offset];

    const std::size_t end_unit =
        std::min((end + (is_last ? fragment_unit - 1 : 0)) / fragment_unit, most_units);
    for (std::size_t unit = offset / fragment_unit; unit < end_unit; ++unit) units.set(unit);
    while (leading_units < most_units && units[leading_units]) ++leading_units;
}

FlowRouter::Route FlowRouter::route(const Frame& frame) {
    const auto packet = peek_packet(frame);
    if (!packet) return {};
    if (!may_be_tunnel(*packet, tunnel_ports_)) return {by_addresses(*packet)};
    return route(peek_innermost(*packet, tunnel_ports_), frame.time, 0);
}

FlowRouter::Route FlowRouter::route(const Packet& innermost, Time now, int depth) {
    const bool hides_more = innermost.is_fragment() && !innermost.is_reassembled &&
                            may_be_tunnel(innermost, tunnel_ports_) && depth < fixed_limit::tunnels;
    return hides_more ? route_fragment(innermost, now, depth) : Route{by_addresses(innermost)};
}

FlowRouter::Route FlowRouter::route_fragment(const Packet& fragment, Time now, int depth) {
    std::shared_ptr<Datagram>& slot = slot_of(fragment, now);
    const auto begin = [&](std::size_t fallback) {
        slot = std::make_shared<Datagram>(Datagram{.begun = now, .fallback = fallback});
    };
    // A fragment that follows a complete datagram is a duplicate, or else its identification is in
    // use again.
    if (!slot || slot->is_complete())
        begin(slot ? *worker_of({0, slot}, true) : by_addresses(fragment));

    if (fragment.fragment_offset == 0) {
        const std::size_t worker =
            by_addresses(peek_innermost(peek_datagram(fragment, fragment.datagram), tunnel_ports_));
        const bool differs = slot->first ? worker != slot->first_worker
                                         : slot->is_guessed && worker != slot->fallback;
        if (differs && now - slot->begun > usual_fragment_spread) {
            // It is probably of a new datagram. But a receiver may still join it to what went to
            // another worker by a guess.
            const bool was_guessed = !slot->first;
            begin(by_addresses(fragment));
            slot->is_spoilt = was_guessed;
        } else if (differs) {
            slot->is_spoilt = true;
        }
        if (!slot->first) slot->first_worker = worker;
    }
    const std::shared_ptr<Datagram> datagram = slot;  // The table may change below.
    datagram->add(fragment);
    if (!datagram->route || datagram->is_guessed) decide(*datagram, now, depth);
    const bool is_in_start = fragment.fragment_offset < longest_start;
    return {.awaited = datagram, .is_missteered = datagram->is_spoilt && is_in_start};
}

void FlowRouter::decide(Datagram& datagram, Time now, int depth) {
    if (!datagram.first) return;
    const Bytes start = datagram.start();
    const Packet inner = peek_innermost(peek_datagram(*datagram.first, start), tunnel_ports_);
    if (may_be_tunnel(inner, tunnel_ports_) && start.size() < datagram.cut_at &&
        !datagram.is_complete())
        return;
    if (std::exchange(datagram.is_guessed, false)) {
        datagram.is_spoilt |= by_addresses(inner) != datagram.fallback;
        return;
    }
    Route found = route(inner, now, depth + 1);
    // A datagram may claim to hold a fragment of itself, or of one that waits for it.
    int links = 0;
    for (const Datagram* link = found.awaited.get(); link != nullptr;
         link = link->route ? link->route->awaited.get() : nullptr)
        if (link == &datagram || ++links > fixed_limit::tunnels) {
            datagram.route = Route{datagram.fallback};
            return;
        }
    datagram.is_spoilt |= found.is_missteered;
    datagram.route = std::move(found);
}

std::optional<std::size_t> FlowRouter::worker_of(const Route& route, bool must_guess) {
    const Route* step = &route;
    while (Datagram* datagram = step->awaited.get()) {
        if (!datagram->route) {
            if (!must_guess) return std::nullopt;
            datagram->route = Route{datagram->fallback};
            datagram->is_guessed = true;
        }
        step = &*datagram->route;
    }
    return step->worker;
}

std::shared_ptr<FlowRouter::Datagram>& FlowRouter::slot_of(const Packet& fragment, Time now) {
    if (recent_.size() >= datagrams_per_table || now - recent_since_ > table_lifetime) {
        older_ = std::exchange(recent_, {});
        recent_since_ = now;
    }
    // IPv6 fragments need not agree on the protocol.
    const Key key{fragment.id, fragment.is_v6 ? 0 : fragment.protocol, fragment.source.address,
                  fragment.destination.address};
    if (auto old = older_.extract(key)) recent_.insert(std::move(old));
    return recent_[key];
}

std::size_t FlowRouter::by_addresses(const Packet& packet) const {
    const auto [one, other] = std::minmax(packet.source.address, packet.destination.address);
    return hash_words(0, {one.high, one.low, other.high, other.low}) % workers_;
}

}  // namespace fyke
