// Compares a literal with text eight bytes at a time, going backwards from its end.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/pattern/pattern.h"

namespace fyke {

// The eight bytes before `end`, which is not 0, with the last in the top byte and zeros in place of
// any before the text.
inline std::uint64_t word_ending_at(Bytes text, std::size_t end) noexcept {
    static_assert(std::endian::native == std::endian::little);
    std::uint64_t word = 0;
    if (text.size() >= sizeof word) [[likely]] {
        const std::size_t loaded_end = std::max(end, sizeof word);
        std::memcpy(&word, text.data() + loaded_end - sizeof word, sizeof word);
        return word << 8 * (loaded_end - end);
    }
    for (std::size_t i = 0; i < end; ++i) word = word >> 8 | std::uint64_t{text[i]} << 56;
    return word;
}

// Eight bytes of a literal, in that order. The mask hides case and missing bytes.
struct LiteralWord {
    std::uint64_t value = 0;
    std::uint64_t mask = 0;

    bool matches(std::uint64_t word) const noexcept { return (word & mask) == value; }
};

LiteralWord literal_word(const Pattern& literal, std::size_t end) noexcept;

// All of them, beginning with the last.
void append_words(const Pattern& literal, std::vector<LiteralWord>& words);

// Whether the literal that has these words and this length ends at `end`, which may be anywhere.
// The caller has compared its last `done` bytes, which are whole words.
inline bool ends_at(const LiteralWord* words, std::size_t length, Bytes text, std::size_t end,
                    std::size_t done = 0) noexcept {
    if (length > end || end > text.size()) return false;
    for (; done < length; done += 8)
        if (!words[done / 8].matches(word_ending_at(text, end - done))) return false;
    return true;
}

}  // namespace fyke
