// Text in UTF-16 or UTF-32, cut anywhere, as UTF-8.
#pragma once

#include <iconv.h>

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "engine/base/bytes.h"

namespace fyke {

enum class Charset : std::uint8_t { utf16le, utf16be, utf32le, utf32be };

struct WideEncoding {
    Charset charset{};
    std::size_t mark_size = 0;  // Of the byte order mark.
};

// How many of a text's first bytes tell its encoding.
inline constexpr std::size_t longest_mark = 4;

// All that applications may take the text for, the likeliest first: in a browser a byte order mark
// overrules the label, and elsewhere it may not. None for any other character set.
std::vector<WideEncoding> find_wide_encodings(std::string_view label, Bytes start);

// One thread's converters, which keep nothing from one call to the next.
class Charsets {
public:
    Charsets();

    // Takes whole characters from the front of `in`, and returns the part of `out` that it filled.
    // An invalid one becomes U+FFFD.
    Bytes to_utf8(Charset charset, Bytes& in, std::span<std::uint8_t> out) noexcept;

private:
    struct Close {
        void operator()(iconv_t converter) const noexcept { iconv_close(converter); }
    };

    std::array<std::unique_ptr<void, Close>, 4> converters_;
};

}  // namespace fyke
