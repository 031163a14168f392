// A set of byte values: the character class of a regex, and the label of an NFA state.
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace fyke {

struct ByteSet {
    std::array<std::uint64_t, 4> words{};  // Byte b is bit b % 64 of word b / 64.

    static constexpr ByteSet all() noexcept { return ~ByteSet{}; }
    static constexpr ByteSet of(std::uint8_t byte) noexcept { return range(byte, byte); }

    static constexpr ByteSet of(std::string_view bytes) noexcept {
        ByteSet set;
        for (const char byte : bytes) set.add(static_cast<std::uint8_t>(byte));
        return set;
    }

    static constexpr ByteSet range(std::uint8_t first, std::uint8_t last) noexcept {
        ByteSet set;
        for (unsigned byte = first; byte <= last; ++byte) set.add(static_cast<std::uint8_t>(byte));
        return set;
    }

    constexpr void add(std::uint8_t byte) noexcept { words[byte / 64] |= 1ULL << (byte % 64); }
    constexpr bool has(std::uint8_t byte) const noexcept {
        return (words[byte / 64] >> (byte % 64) & 1) != 0;
    }

    constexpr bool empty() const noexcept {
        return (words[0] | words[1] | words[2] | words[3]) == 0;
    }

    constexpr unsigned size() const noexcept {
        int count = 0;
        for (const std::uint64_t word : words) count += std::popcount(word);
        return static_cast<unsigned>(count);
    }

    // Calls `visit` with each member, in ascending order.
    constexpr void for_each(auto visit) const {
        for (unsigned index = 0; index < words.size(); ++index)
            for (std::uint64_t word = words[index]; word != 0; word &= word - 1)
                visit(static_cast<std::uint8_t>(index * 64 + unsigned(std::countr_zero(word))));
    }

    // With the other case of each ASCII letter.
    constexpr ByteSet caseless() const noexcept {
        constexpr std::uint64_t capitals = 0x07fffffe;  // Within word 1; small letters are 32 up.
        const std::uint64_t letters = (words[1] | words[1] >> 32) & capitals;
        return {{words[0], words[1] | letters | letters << 32, words[2], words[3]}};
    }

    constexpr ByteSet operator~() const noexcept {
        return {{~words[0], ~words[1], ~words[2], ~words[3]}};
    }

    friend constexpr ByteSet operator|(ByteSet left, const ByteSet& right) noexcept {
        for (unsigned index = 0; index < 4; ++index) left.words[index] |= right.words[index];
        return left;
    }

    friend constexpr ByteSet operator&(ByteSet left, const ByteSet& right) noexcept {
        for (unsigned index = 0; index < 4; ++index) left.words[index] &= right.words[index];
        return left;
    }

    auto operator<=>(const ByteSet&) const = default;
};

constexpr ByteSet digit_bytes = ByteSet::range('0', '9');
constexpr ByteSet letter_bytes = ByteSet::range('a', 'z').caseless();
constexpr ByteSet word_bytes = letter_bytes | digit_bytes | ByteSet::of('_');
constexpr ByteSet space_bytes = ByteSet::of(" \t\n\v\f\r");

// As a regex would spell it: `a`, `\x0a`, `[^0-9]`. Printable ASCII, with no slash or space.
std::string to_string(const ByteSet& set);

}  // namespace fyke
