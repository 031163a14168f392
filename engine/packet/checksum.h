// The Internet checksum (RFC 1071).
#pragma once

#include <cstdint>

#include "engine/packet/packet.h"

namespace fyke {

// The ones' complement sum of `bytes` and `start`, as a number in host order.
std::uint16_t internet_sum(Bytes bytes, std::uint32_t start = 0) noexcept;

// Whether the IPv4 header's checksum and that of TCP, UDP or ICMP are right.
bool checksums_hold(const Packet& packet) noexcept;

// The latter alone.
bool transport_checksum_holds(const Packet& packet) noexcept;

}  // namespace fyke
