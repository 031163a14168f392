// Many literals, compiled for one pass over the text: a shift-or filter, and a hash table that
// confirms what the filter lets through.
//
// The literals are dealt into eight buckets. The filter is a Shift-Or automaton (Baeza-Yates and
// Gonnet) for each bucket's last eight bytes, all packed in one 64-bit word: byte d of the word,
// bit b, is clear if bucket b allows this text byte at distance d from a literal's end. The word is
// chosen by the text byte and a few bits of the byte before, which keeps it sparse with thousands
// of literals. The cost is one table load a byte, plus a hash probe for each false alarm.
//
// Up to some hundreds of literals also get a pair filter, which is small enough to be looked up in
// vector registers. It has a row for each distance, where a hash of two neighbouring bytes chooses
// the buckets that are barred. The idea of byte shuffles in place of loads is from Xu et al.,
// "Harry: A Scalable SIMD-based Multi-literal Pattern Matching Engine for Deep Packet Inspection".
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/match/contract.h"

namespace fyke {

struct alignas(64) LiteralTable {
    static constexpr std::size_t bucket_count = 8;
    static constexpr std::size_t reach = 8;  // How many of a literal's bytes the filter sees.

    // Eight bytes of a literal, the last in the top byte. The mask hides case and missing bytes.
    struct Word {
        std::uint64_t value = 0;
        std::uint64_t mask = 0;
    };

    struct Entry {
        Word last{};
        PatternId pattern = 0;
        std::uint32_t length = 0;
        std::uint32_t earlier = 0;  // Where its other words start in `words`, going backwards.
    };

    struct Bucket {
        std::uint64_t key_mask = 0;  // The bytes that all its literals have, without their case.
        std::uint32_t first_slot = 0;
        std::uint32_t shift = 63;
    };

    // Row 0 goes by folded() of a literal's last byte. Row d goes by pair_index() of its bytes at
    // distances d and d - 1.
    struct alignas(64) PairRow : std::array<std::uint8_t, 128> {};

    std::vector<PairRow> pair_filter;  // Of `reach` rows, or none.
    std::vector<Entry> entries;
    std::vector<std::uint32_t> slots;  // Slot s holds entries [slots[s], slots[s + 1]).
    std::vector<Word> words;
    std::vector<std::uint64_t> filter;  // Empty if there are no literals.
    std::uint8_t context_mask = 0;      // The bits of the previous byte that the filter sees.
    std::uint32_t longest = 0;
    std::array<Bucket, bucket_count> buckets{};
};

// Seven bits of the byte, leaving out the one that gives a letter's case.
constexpr std::size_t folded(std::uint8_t byte) noexcept {
    return (byte >> 1 & 0x60U) | (byte & 0x1FU);
}

constexpr std::size_t filter_index(std::uint8_t context, std::uint8_t byte) noexcept {
    return std::size_t{context} << 8 | byte;
}

constexpr std::size_t pair_index(std::uint8_t first, std::uint8_t second) noexcept {
    return (5 * folded(first) + folded(second)) & 0x7F;
}

constexpr std::size_t slot_of(const LiteralTable::Bucket& bucket, std::uint64_t last) noexcept {
    return bucket.first_slot + ((last & bucket.key_mask) * 0x9E3779B97F4A7C15 >> bucket.shift);
}

// Takes the literals among `group`, and leaves its regexes.
LiteralTable compile_literals(std::span<const Pattern> patterns, std::span<const PatternId> group);

}  // namespace fyke
