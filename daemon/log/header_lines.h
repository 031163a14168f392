// A packet's headers in the words of Snort's `full` format.
#pragma once

#include <string>

#include "engine/packet/packet.h"

namespace fyke {

// With a semicolon between one line and the next.
std::string header_lines(const Packet& packet);

std::string tcp_flags_text(std::uint8_t flags);  // Such as "***A**S*".

// With its IP header.
std::size_t ip_length(const Packet& packet);

}  // namespace fyke
