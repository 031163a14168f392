// Undoes percent-encoding as Snort's HTTP inspector does by default, on text cut anywhere.
//
// There are three steps, each holding back at most two bytes: %XX becomes a byte; encoded UTF-8
// becomes one byte, 0xFF if it does not fit; and %XX is decoded once more, as some servers do.
#pragma once

#include <array>
#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

class PercentDecoder {
public:
    static constexpr std::size_t most_held = 6;

    // `out` has room for the text and `most_held` more. Both return the new end of the output.
    std::uint8_t* feed(Bytes text, std::uint8_t* out) noexcept;
    std::uint8_t* finish(std::uint8_t* out) noexcept;

private:
    struct Held {
        std::array<std::uint8_t, 2> bytes{};
        std::uint8_t count = 0;
    };

    void decode_first(std::uint8_t byte) noexcept;
    void decode_utf8(std::uint8_t byte, bool was_encoded) noexcept;
    void decode_again(std::uint8_t byte) noexcept;
    void release_first() noexcept;
    void release_utf8() noexcept;
    void release_again() noexcept;

    std::uint8_t* out_ = nullptr;
    Held first_;
    Held utf8_;
    Held again_;
};

// The whole of `text` at once. The result is no longer than the text.
inline std::uint8_t* percent_decode(Bytes text, std::uint8_t* out) noexcept {
    PercentDecoder decoder;
    return decoder.finish(decoder.feed(text, out));
}

}  // namespace fyke
