// The packets that refuse a connection: TCP resets (RFC 9293, section 3.5.2), and for the rest an
// ICMP "administratively prohibited" (RFC 1812, section 5.2.7.1; RFC 4443, section 3.1).
#pragma once

#include <cstdint>
#include <vector>

#include "engine/packet/frame.h"
#include "engine/packet/packet.h"

namespace fyke {

// `packet` is the outermost of `frame`, and is not delivered. The refusal goes back to its sender;
// or on to its receiver, which would next expect the sequence number `seq`. Empty where there is
// none to send: nothing answers a reset or an ICMP error, and only TCP is told at both ends.
std::vector<std::uint8_t> refusal_to_sender(const Frame& frame, const Packet& packet);
std::vector<std::uint8_t> refusal_to_receiver(const Frame& frame, const Packet& packet,
                                              std::uint32_t seq);

}  // namespace fyke
