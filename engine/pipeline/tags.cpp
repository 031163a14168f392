#include "engine/pipeline/tags.h"

#include <algorithm>

#include "engine/base/limit.h"

namespace fyke {

bool Tags::Active::covers(const Endpoint& source, const Endpoint& destination) const noexcept {
    if (!is_session) return one.address == source.address || one.address == destination.address;
    return std::minmax(one, other) == std::minmax(source, destination);
}

void Tags::add(const Tag& tag, const Endpoint& source, const Endpoint& destination, Time now) {
    const Active fresh{
        .is_session = tag.scope == Tag::Scope::session,
        .one = tag.scope == Tag::Scope::destination_host ? destination : source,
        .other = destination,
        .packets = tag.packets > 0 ? tag.packets : default_packets,
        .bytes = tag.bytes > 0 ? std::int64_t{tag.bytes} : INT64_MAX,
        .until = tag.seconds > 0 ? now + std::chrono::seconds(tag.seconds) : Time::max()};
    std::erase_if(active_, [&](const Active& old) {
        return old.is_session == fresh.is_session &&
               old.covers(fresh.one, fresh.is_session ? fresh.other : fresh.one);
    });
    if (active_.size() == fixed_limit::tags) active_.erase(active_.begin());
    active_.push_back(fresh);
}

bool Tags::take(const Packet& packet, std::size_t frame_size, Time now) {
    std::erase_if(active_, [&](const Active& tag) {
        return tag.packets <= 0 || tag.bytes <= 0 || now > tag.until;
    });
    bool is_tagged = false;
    for (Active& tag : active_) {
        if (!tag.covers(packet.source, packet.destination)) continue;
        --tag.packets;
        tag.bytes -= static_cast<std::int64_t>(frame_size);
        is_tagged = true;
    }
    return is_tagged;
}

}  // namespace fyke
