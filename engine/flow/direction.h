// Which way bytes travel in a flow.
#pragma once

#include <cstdint>

namespace fyke {

enum class Direction : std::uint8_t { to_server, to_client };

constexpr Direction opposite(Direction direction) noexcept {
    return direction == Direction::to_server ? Direction::to_client : Direction::to_server;
}

template <typename Value>
struct EachWay {
    Value to_server;
    Value to_client;

    Value& operator[](Direction way) noexcept {
        return way == Direction::to_server ? to_server : to_client;
    }
    const Value& operator[](Direction way) const noexcept {
        return way == Direction::to_server ? to_server : to_client;
    }
};

}  // namespace fyke
