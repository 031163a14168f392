// Tunnels: IP in IP, MPLS in IP, GRE, ERSPAN, VXLAN, Geneve, GTP-U and Teredo.
#pragma once

#include <vector>

#include "engine/packet/link.h"
#include "engine/packet/packet.h"

namespace fyke {

// The UDP ports that networks choose for themselves. Linux's VXLAN uses 8472 unless told otherwise.
struct TunnelPorts {
    std::vector<std::uint16_t> vxlan{4789, 8472};
    std::vector<std::uint16_t> geneve{6081};
};

// What `packet` carries, of type ether_type::none if it is no tunnel. Those over UDP are known by
// their ports.
Carried tunnelled(const Packet& packet, const TunnelPorts& ports) noexcept;

// Whether it has a tunnel's protocol or port, or shows too little of its headers to tell.
bool may_be_tunnel(const Packet& packet, const TunnelPorts& ports) noexcept;

}  // namespace fyke
