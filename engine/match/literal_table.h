// Many literals, compiled for one pass over the text: a filter, and a hash table that confirms what
// the filter lets through. Both go by a key of up to eight bytes from each literal.
//
// The literals are dealt into eight buckets, and the filter says which may have a key that ends at
// each byte. Which filter a table has depends on the processor.
//
// The Shift-Or filter (Baeza-Yates and Gonnet) is an automaton for each bucket, all packed in one
// 64-bit word: byte d of the word, bit b, is clear if bucket b allows this text byte at distance d
// from a key's end. The word is chosen by the text byte and a few bits of the byte before, which
// keeps it sparse with thousands of literals. It costs one table load a byte.
//
// The pair filter holds some hundreds of literals, and is small enough to be looked up in AVX-512
// registers. It has a row for each distance, where a hash of two or four neighbouring bytes chooses
// the buckets that are barred. The idea of byte shuffles in place of loads is from Xu et al.,
// "Harry: A Scalable SIMD-based Multi-literal Pattern Matching Engine for Deep Packet Inspection".
//
// Where there are more, the long ones all go into the last bucket, behind a Bloom filter that is
// probed at every fourth byte. So it has each key, and the eight bytes that end one, two and three
// bytes earlier.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/base/simd.h"
#include "engine/match/contract.h"
#include "engine/pattern/literal_words.h"

namespace fyke {

struct alignas(64) LiteralTable {
    static constexpr std::size_t bucket_count = 8;
    static constexpr std::size_t reach = 8;   // How many of a literal's bytes the filter sees.
    static constexpr std::size_t stride = 4;  // Of the Bloom filter.

    struct Entry {
        LiteralWord key{};
        PatternId pattern = 0;
        std::uint32_t length = 0;
        std::uint32_t tail = 0;        // How many of its bytes follow the key.
        std::uint32_t first_word = 0;  // In `words`. They go backwards from its end.
    };

    struct Bucket {
        std::uint64_t key_mask = 0;  // The bytes that all its literals have, without their case.
        std::uint32_t first_slot = 0;
        std::uint32_t shift = 63;
    };

    // Row 0 goes by folded() of a key's last byte. Row d goes by the bytes from distance d on:
    // rows 1 and 2 by pair_index(), and the others by quad_index(). With pairs alone, a bucket of
    // binary literals would pass any run of zeros.
    struct alignas(64) PairRow : std::array<std::uint8_t, 128> {};

    std::vector<PairRow> pair_filter;         // Of `reach` rows, or none.
    std::vector<std::uint32_t> bloom_filter;  // Byte d is for keys that end d bytes later.
    std::vector<Entry> entries;
    std::vector<std::uint32_t> slots;  // Slot s holds entries [slots[s], slots[s + 1]).
    std::vector<LiteralWord> words;
    std::vector<std::uint64_t> filter;  // Shift-Or, if there are literals but no pair filter.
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

constexpr std::size_t quad_index(std::size_t first_pair, std::size_t second_pair) noexcept {
    return (3 * first_pair + second_pair) & 0x7F;
}

// The Bloom filter's hash is of eight folded bytes, as two numbers that are multiplied by these.
// Its top bits choose a word, and the six from `bloom_choice` up choose the bits to test.
inline constexpr std::array<std::uint32_t, 2> bloom_factors{0x9E3779B1, 0x85EBCA77};
inline constexpr int bloom_choice = 10;
alignas(64) inline constexpr auto bloom_bits = [] {
    std::array<std::uint8_t, 64> all{};
    std::uint8_t bits = 0;
    for (std::uint8_t& each : all) {
        while (std::popcount(++bits) != 4) continue;
        each = bits;
    }
    return all;
}();

inline int bloom_shift(const LiteralTable& table) noexcept {
    return 32 - std::countr_zero(table.bloom_filter.size());
}

constexpr std::size_t slot_of(const LiteralTable::Bucket& bucket, std::uint64_t key) noexcept {
    return bucket.first_slot + ((key & bucket.key_mask) * 0x9E3779B97F4A7C15 >> bucket.shift);
}

// Takes the literals among `group`, and leaves its regexes. The table is for the scan of `simd`.
LiteralTable compile_literals(std::span<const Pattern> patterns, std::span<const PatternId> group,
                              Simd simd);

}  // namespace fyke
