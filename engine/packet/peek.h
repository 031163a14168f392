// A look into a frame ahead of its inspection, to steer, filter or shed it. Nothing is verified or
// counted, and a packet may be cut short, as it is in the first fragment of its tunnel.
#pragma once

#include <optional>

#include "engine/packet/frame.h"
#include "engine/packet/packet.h"
#include "engine/packet/tunnel.h"

namespace fyke {

// The outermost IP packet. It has a transport only if that header is sound.
std::optional<Packet> peek_packet(const Frame& frame) noexcept;

// The IP packet that `tunnel` carries. None for a fragment.
std::optional<Packet> peek_inside(const Packet& tunnel, const TunnelPorts& ports) noexcept;

// The packet within all the tunnels that `packet` opens, or else itself. It stops at a fragment.
Packet peek_innermost(Packet packet, const TunnelPorts& ports) noexcept;

// The datagram of `first_fragment`, as far as its first bytes show it.
Packet peek_datagram(Packet first_fragment, Bytes start) noexcept;

}  // namespace fyke
