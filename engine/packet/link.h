// Link layers: from a frame, or the inside of a tunnel, down to what they carry.
#pragma once

#include <cstdint>

#include "engine/base/result.h"
#include "engine/packet/defect.h"
#include "engine/packet/frame.h"

namespace fyke {

namespace ether_type {
inline constexpr std::uint16_t none = 0, ipv4 = 0x0800, ipv6 = 0x86DD, ethernet = 0x6558,
                               ppp = 0x880B, mpls = 0x8847;
}

// Bytes, and the EtherType that says what they are.
struct Carried {
    std::uint16_t type = ether_type::none;
    Bytes bytes{};
    std::uint16_t vlan = 0;
    bool is_guessed = false;  // Nothing says for certain that they are of this type.

    bool is_ip() const noexcept { return type == ether_type::ipv4 || type == ether_type::ipv6; }
};

// IP of the version that its first byte claims.
Carried bare_ip(Bytes bytes) noexcept;

// Removes Ethernet, VLAN, SNAP, PPPoE, PPP and MPLS headers until IP, or something unknown, is
// left.
Result<Carried, Defect> strip_links(Carried carried) noexcept;
Result<Carried, Defect> strip_links(const Frame& frame) noexcept;

}  // namespace fyke
