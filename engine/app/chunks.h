// HTTP's chunked coding (RFC 9112, section 7.1), cut anywhere.
#pragma once

#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

class Chunks {
public:
    // Takes from the front of `bytes`, and returns the body bytes among what it took. Once the
    // framing is broken, everything is body.
    Bytes take(Bytes& bytes) noexcept;

    // The last chunk's line has been read, and the trailer comes next.
    bool has_ended() const noexcept { return state_ == State::ended; }

    // Passes over lost bytes. False if they reach beyond the present chunk.
    bool skip(std::uint64_t count) noexcept;

private:
    enum class State : std::uint8_t { before_size, size, extension, data, ended, broken };

    void read_size(std::uint8_t byte) noexcept;

    std::uint64_t left_ = 0;
    State state_ = State::before_size;
};

}  // namespace fyke
