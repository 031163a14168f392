// Tunnels: IP in IP, MPLS in IP, GRE, ERSPAN, VXLAN, Geneve, GTP-U and Teredo.
#pragma once

#include "engine/packet/link.h"
#include "engine/packet/packet.h"

namespace fyke {

// What `packet` carries, of type ether_type::none if it is no tunnel. Those over UDP are known by
// their registered ports.
Carried tunnelled(const Packet& packet) noexcept;

// Whether it has a tunnel's protocol or port, or shows too little of its headers to tell.
bool may_be_tunnel(const Packet& packet) noexcept;

}  // namespace fyke
