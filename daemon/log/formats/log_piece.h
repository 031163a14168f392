// What a decoder makes of the bytes at the front of a log.
#pragma once

#include <cstddef>
#include <string_view>

namespace fyke {

// What may follow the bytes at hand.
enum class Supply {
    more,
    paused,  // Nothing for now, in a log that is still being written.
    ended,
};

struct LogPiece {
    enum class Kind {
        alert,
        other,  // Sound, but no alert.
        damaged,
        incomplete,
    };

    Kind kind = Kind::incomplete;
    std::size_t length = 0;
    std::string_view cause{};  // Of the damage.
};

}  // namespace fyke
