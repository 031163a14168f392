// Operations on ASCII text that may hold any bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/bytes.h"

namespace fyke {

constexpr auto npos = std::string_view::npos;

// These are here so that a constant argument folds away: parsers call them for each header. The
// standard searches for one of some bytes would call memchr for each byte of the text.
constexpr bool is_among(char byte, std::string_view bytes) noexcept {
    bool found = false;
#pragma GCC unroll 8
    for (const char each : bytes) found |= each == byte;
    return found;
}

// Where the first of `bytes` stands, or text.size().
constexpr std::size_t find_any(std::string_view text, std::string_view bytes) noexcept {
    std::size_t at = 0;
    while (at < text.size() && !is_among(text[at], bytes)) ++at;
    return at;
}

// Likewise, for the first byte that is none of them.
constexpr std::size_t find_other(std::string_view text, std::string_view bytes) noexcept {
    std::size_t at = 0;
    while (at < text.size() && is_among(text[at], bytes)) ++at;
    return at;
}

[[gnu::always_inline]] constexpr std::string_view trim(
    std::string_view text, std::string_view blanks = " \t\r\n") noexcept {
    while (!text.empty() && is_among(text.front(), blanks)) text.remove_prefix(1);
    while (!text.empty() && is_among(text.back(), blanks)) text.remove_suffix(1);
    return text;
}

inline bool starts_ignoring_case(std::string_view text, std::string_view prefix) noexcept {
    if (text.size() < prefix.size()) return false;
    for (std::size_t at = 0; at < prefix.size(); ++at)
        if (const std::uint8_t one = as_bytes(text)[at], other = as_bytes(prefix)[at];
            one != other && ((one ^ other) != 0x20 || !is_letter(one)))
            return false;
    return true;
}

inline bool equal_ignoring_case(std::string_view left, std::string_view right) noexcept {
    return left.size() == right.size() && starts_ignoring_case(left, right);
}

std::size_t find_ignoring_case(std::string_view text, std::string_view part) noexcept;
std::string lower_case(std::string_view text);

// The trimmed pieces between any of `separators`, without the empty ones.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

// All of `text` as an unsigned number.
std::optional<std::uint64_t> parse_unsigned(std::string_view text, int base = 10) noexcept;

// Safe for a terminal or a log line: control characters and invalid UTF-8 become \xNN.
std::string printable(std::string_view text);

// The length of the valid UTF-8 sequence that opens `text`, or 0.
std::size_t utf8_length(std::string_view text) noexcept;

// The choice that `word` is probably a misspelling of.
std::optional<std::string_view> closest(std::string_view word,
                                        std::span<const std::string_view> choices);

}  // namespace fyke
