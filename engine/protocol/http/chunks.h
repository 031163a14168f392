// HTTP's chunked coding (RFC 9112, section 7.1), cut anywhere.
#pragma once

#include <cstdint>
#include <utility>

#include "engine/base/bytes.h"

namespace fyke {

class Chunks {
public:
    // Small web servers end their lines with a bare line feed, and all clients read those alike.
    explicit Chunks(bool takes_bare_line_feeds = false) noexcept
        : takes_bare_line_feeds_(takes_bare_line_feeds) {}

    // Takes from the front of `bytes`, and returns the body bytes among what it took. Once the
    // framing is broken, everything is body.
    Bytes take(Bytes& bytes) noexcept;

    bool is_untouched() const noexcept { return state_ == State::before_size && due_.empty(); }

    // The last chunk's line has been read, and the trailer comes next.
    bool has_ended() const noexcept { return state_ == State::ended; }

    // Whether anything since the last call was framed otherwise than the RFC says.
    bool take_oddity() noexcept { return std::exchange(is_odd_, false); }

    // Passes over lost bytes. False if they reach beyond the present chunk.
    bool skip(std::uint64_t count) noexcept;

private:
    enum class State : std::uint8_t {
        before_size,
        size,
        after_size,
        extension,
        data,
        ended,
        broken
    };

    bool is_expected(std::uint8_t byte) noexcept;
    void read_size(std::uint8_t byte) noexcept;

    std::uint64_t left_ = 0;
    std::string_view due_;  // What is left of a line ending.
    State state_ = State::before_size;
    bool takes_bare_line_feeds_;
    bool is_odd_ = false;
};

}  // namespace fyke
