// Which way bytes travel in a flow.
#pragma once

#include <array>
#include <cstdint>

namespace fyke {

enum class Direction : std::uint8_t { to_server, to_client };

constexpr std::size_t index_of(Direction direction) noexcept {
    return static_cast<std::size_t>(direction);
}

constexpr Direction opposite(Direction direction) noexcept {
    return static_cast<Direction>(index_of(direction) ^ 1);
}

template <typename Value>
struct EachWay {
    Value to_server;
    Value to_client;

    // Without a branch, since the next packet's direction is as good as random.
    Value& operator[](Direction way) noexcept { return this->*members[index_of(way)]; }
    const Value& operator[](Direction way) const noexcept { return this->*members[index_of(way)]; }

    static constexpr std::array members{&EachWay::to_server, &EachWay::to_client};
};

}  // namespace fyke
