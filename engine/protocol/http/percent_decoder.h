// Undoes percent-encoding as Snort's HTTP inspector does by default, on text cut anywhere.
//
// There are three steps, each holding back at most two bytes: %XX becomes a byte; encoded UTF-8
// becomes one byte, 0xFF if it does not fit; and %XX is decoded once more, as some servers do.
// Most applications take only the first step, and some decode more often. Those are other readings.
#pragma once

#include <array>
#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

// How many times text is decoded.
enum class Decodings : std::uint8_t { one = 1, two, three, four, all };

class PercentDecoder {
public:
    static constexpr std::size_t most_held = 6;

    explicit PercentDecoder(bool only_once = false) noexcept : only_once_(only_once) {}

    // Whether decoding only once would have given other bytes so far.
    bool has_gone_further() const noexcept { return has_gone_further_; }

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
    bool only_once_;
    bool has_gone_further_ = false;
};

// The whole of `text` at once. The result is no longer than the text, and may take its place.
std::uint8_t* percent_decode(Bytes text, std::uint8_t* out,
                             Decodings times = Decodings::two) noexcept;

// Whether `mark` stands anywhere before two hexadecimal digits.
bool has_escape(Bytes bytes, std::string_view mark = "%") noexcept;

// False if `text` is sure to be the same however often it is decoded.
bool may_decode_otherwise(std::string_view text) noexcept;

}  // namespace fyke
