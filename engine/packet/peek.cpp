#include "engine/packet/peek.h"

#include "engine/base/limit.h"
#include "engine/packet/decode.h"

namespace fyke {
namespace {

std::optional<Packet> peek_carried(const Result<Carried, Defect>& carried) noexcept {
    if (!carried || !carried->is_ip()) return std::nullopt;
    Packet packet{.may_be_cut = true};
    if (!decode_packet(*carried, packet) && packet.header.empty()) return std::nullopt;
    return packet;
}

}  // namespace

std::optional<Packet> peek_packet(const Frame& frame) noexcept {
    return peek_carried(strip_links(frame));
}

std::optional<Packet> peek_inside(const Packet& tunnel, const TunnelPorts& ports) noexcept {
    Carried inside = tunnelled(tunnel, ports);
    if (inside.type == ether_type::none) return std::nullopt;
    inside.vlan = tunnel.vlan;
    return peek_carried(strip_links(inside));
}

Packet peek_innermost(Packet packet, const TunnelPorts& ports) noexcept {
    for (int depth = 0; depth < fixed_limit::tunnels; ++depth) {
        const auto inner = peek_inside(packet, ports);
        if (!inner) break;
        packet = *inner;
    }
    return packet;
}

Packet peek_datagram(Packet first_fragment, Bytes start) noexcept {
    if (!decode_reassembled(start, first_fragment)) first_fragment.payload = {};
    return first_fragment;
}

}  // namespace fyke
