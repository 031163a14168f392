// What one side of an SSH connection says in the clear: its banner, and then the algorithms that it
// offers.
#pragma once

#include <array>

#include "engine/protocol/message.h"

namespace fyke::ssh {

struct Banner {
    Bytes version{};
    Bytes software{};
};

// RFC 4253, section 4.2. `line` starts with `SSH-`, and has no line end. None if it is malformed.
std::optional<Banner> decode_banner(std::string_view line) noexcept;

// The lists that HASSH is made of: key exchange, and the sender's ciphers, MACs and compression.
using Algorithms = std::array<Bytes, 4>;

// Section 7.1. `packet` is a KEXINIT, from its length on. None if it is cut short.
std::optional<Algorithms> decode_algorithms(Bytes packet, Direction direction) noexcept;

struct Greeting {
    Direction direction = Direction::to_server;
    std::optional<Banner> banner{};
    std::optional<Algorithms> algorithms{};
};

}  // namespace fyke::ssh
