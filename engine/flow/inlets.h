// Which ports the two directions of a connection come in by.
//
// A sender that could also write its peer's segments could acknowledge its own bytes, and then send
// others in their place. Two layouts are honest, though: a connection that crosses the pair twice
// has both directions on both ports, and a capture that is played in has both on one.
#pragma once

#include <bit>
#include <cstdint>

#include "engine/flow/direction.h"

namespace fyke {

// An inlet is one bit, as in Frame; with 0 nothing is known.
class Inlets {
public:
    void add(Direction direction, std::uint8_t inlet) noexcept { seen_[direction] |= inlet; }

    // The packet comes from where only its receiver is, and its sender is known to be opposite.
    bool is_forged(Direction direction, std::uint8_t inlet) const noexcept {
        return inlet != 0 && seen_[opposite(direction)] == inlet &&
               (seen_[direction] & ~inlet) != 0;
    }

    // The packet is the first from another port, so one side has been playing both parts.
    bool unmasks(Direction direction, std::uint8_t inlet) const noexcept {
        return inlet != 0 && seen_[direction] != inlet && std::has_single_bit(seen_[direction]) &&
               seen_[opposite(direction)] == seen_[direction];
    }

    bool is_usual(Direction direction, std::uint8_t inlet) const noexcept {
        return seen_[direction] == inlet;
    }

    Inlets reversed() const noexcept {
        Inlets other;
        other.seen_ = {seen_.to_client, seen_.to_server};
        return other;
    }

private:
    EachWay<std::uint8_t> seen_{};
};

}  // namespace fyke
