// Borrowed bytes, and the ways to read numbers and text from them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace fyke {

using Bytes = std::span<const std::uint8_t>;

inline Bytes as_bytes(std::string_view text) noexcept {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(Bytes bytes) noexcept {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Returns the end of the copy. GCC 12 makes a loop over bytes of std::ranges::copy.
inline std::uint8_t* copy_bytes(Bytes bytes, std::uint8_t* to) noexcept {
    return std::copy_n(bytes.data(), bytes.size(), to);
}

// The caller has checked that the number lies within `bytes`. Written so, each becomes one load.
constexpr std::uint16_t be16(Bytes bytes, std::size_t at) noexcept {
    const Bytes b = bytes.subspan(at, 2);
    return static_cast<std::uint16_t>(b[0] << 8 | b[1]);
}

constexpr std::uint32_t be32(Bytes bytes, std::size_t at) noexcept {
    const Bytes b = bytes.subspan(at, 4);
    return std::uint32_t{b[0]} << 24 | std::uint32_t{b[1]} << 16 | std::uint32_t{b[2]} << 8 | b[3];
}

constexpr std::uint16_t le16(Bytes bytes, std::size_t at) noexcept {
    const Bytes b = bytes.subspan(at, 2);
    return static_cast<std::uint16_t>(b[1] << 8 | b[0]);
}

constexpr std::uint32_t le32(Bytes bytes, std::size_t at) noexcept {
    const Bytes b = bytes.subspan(at, 4);
    return std::uint32_t{b[3]} << 24 | std::uint32_t{b[2]} << 16 | std::uint32_t{b[1]} << 8 | b[0];
}

// ASCII only, whatever the locale.
constexpr std::uint8_t to_lower(std::uint8_t byte) noexcept {
    return byte >= 'A' && byte <= 'Z' ? static_cast<std::uint8_t>(byte | 0x20) : byte;
}

constexpr bool is_letter(std::uint8_t byte) noexcept {
    return to_lower(byte) >= 'a' && to_lower(byte) <= 'z';
}

constexpr bool is_digit(std::uint8_t byte) noexcept { return byte >= '0' && byte <= '9'; }

// 0 to 15, or -1 for a byte that is no hexadecimal digit.
constexpr int hex_value(std::uint8_t byte) noexcept {
    if (is_digit(byte)) return byte - '0';
    const int letter = to_lower(byte) - 'a';
    return letter >= 0 && letter < 6 ? letter + 10 : -1;
}

}  // namespace fyke
