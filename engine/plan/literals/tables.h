// The tables of the literal stage: their sizes, their hashes and their place in the load words.
// fpga_rtl/literals/ is the other side.
//
// A literal is known to the circuit only by a window of 1, 2, 3, 4 or 8 of its bytes, without their
// case. At each byte of a job, for each size of window:
//
//     1. The window that ends there survives if its bit is set in every bitmap of that size. Short
//        windows are common, so their bits lie elsewhere for each group, by the group's salt.
//     2. A survivor reads a cell from each bank of an XOR filter (Graf and Lemire, "Xor Filters:
//        Faster and Smaller Than Bloom and Cuckoo Filters"). The XOR of the three has the window's
//        fingerprint, if it is a literal's, and the class of groups that want it.
//     3. It is a candidate if the job's group is in that class. The host compares the bytes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "engine/pattern/literal_words.h"

namespace fyke {

constexpr std::size_t lane_bytes = 8;  // That a lane takes in a clock.
constexpr std::array<unsigned, 5> window_sizes{1, 2, 3, 4, 8};

// The first three sizes have a salt. One of 0 says that the group has no window of that size.
constexpr unsigned salted_windows = 3;
constexpr unsigned salt_bits = 6;

// The tables tell this many groups apart. If there are more, some share a row.
constexpr unsigned group_rows = 512;

constexpr unsigned filter_banks = 3;

// What the three cells of a window add up to.
struct FilterValue {
    static constexpr unsigned bits = 18;

    std::uint32_t group_class = 0;  // 9 bits. No group is in class 0.
    bool is_gate = false;
    std::uint32_t fingerprint = 0;  // 8 bits.

    static constexpr FilterValue of(std::uint32_t cell) noexcept {
        return {cell & 0x1FF, (cell >> 9 & 1) != 0, cell >> 10};
    }
    constexpr std::uint32_t cell() const noexcept {
        return group_class | std::uint32_t{is_gate} << 9 | fingerprint << 10;
    }
};

struct Bitmap {
    unsigned window = 0;  // An index of `window_sizes`.
    unsigned twist = 0;   // Its hash rotates each byte so many bits further than the one after it.
};

constexpr std::array<Bitmap, 9> all_bitmaps{
    {{0, 0}, {1, 7}, {2, 5}, {3, 3}, {4, 2}, {4, 9}, {3, 5}, {4, 4}, {4, 7}}};

// All of the tables' sizes follow from one number.
struct TableSize {
    static constexpr unsigned least = 14, most = 16;

    unsigned bits = 15;

    constexpr std::size_t load_words() const noexcept { return std::size_t{1} << bits; }
    constexpr std::span<const Bitmap> bitmaps() const noexcept {
        return std::span(all_bitmaps).first(bits == least ? 6 : all_bitmaps.size());
    }
    constexpr unsigned address_bits(const Bitmap& bitmap) const noexcept {
        if (bitmap.window < salted_windows) return 8 + salt_bits;
        return window_sizes[bitmap.window] == 8 ? bits : std::max(bits - 1, least);
    }
    constexpr unsigned bank_bits() const noexcept { return bits - 2; }
    constexpr unsigned class_bits() const noexcept { return bits == least ? 8 : 9; }

    // Three cells for each window leave about a fifth of them unused.
    constexpr std::size_t most_windows() const noexcept {
        return (filter_banks << bank_bits()) * std::size_t{4} / 5;
    }
};

// Load word n has word n of every table, from these bits on. Bitmap k has bit k.
namespace load_field {
constexpr unsigned filter = 9;    // The banks follow each other.
constexpr unsigned salts = 27;    // A word for each row.
constexpr unsigned classes = 48;  // Each row has a bit for each class, 16 to a word.
}  // namespace load_field

// Clears the bit that gives a letter's case, in each byte that has bit 6.
constexpr std::uint64_t without_case(std::uint64_t bytes) noexcept {
    return bytes & ~(bytes >> 1 & 0x2020'2020'2020'2020);
}

// A window's bytes, with the last in the top byte. One that leaves room has its size at the bottom.
using WindowKey = std::uint64_t;

// Of the `size` bytes before `end`, which lie within `text`.
inline WindowKey window_key(Bytes text, std::size_t end, unsigned size) noexcept {
    const unsigned unused = 64 - 8 * size;
    return without_case(word_ending_at(text, end)) >> unused << unused | size % 8;
}

constexpr std::uint32_t bitmap_address(TableSize size, const Bitmap& bitmap, WindowKey key,
                                       std::uint32_t salt) noexcept {
    const unsigned bits = size.address_bits(bitmap);
    std::uint32_t sum = salt << 8;
    for (unsigned back = 0; back < window_sizes[bitmap.window]; ++back)
        sum ^= static_cast<std::uint32_t>(key >> (56 - 8 * back) & 0xFF)
               << (bitmap.twist * back % bits);
    return (sum ^ sum >> bits) & ((1U << bits) - 1);
}

struct FilterHash {
    std::array<std::uint32_t, filter_banks> cells{};  // Counted through all the banks.
    std::uint32_t fingerprint = 0;
};

// A Toeplitz hash: bit n is the parity of the key under a constant's bits from n on.
constexpr FilterHash filter_hash(TableSize size, WindowKey key) noexcept {
    constexpr std::uint64_t low = 0x9E37'79B9'7F4A'7C15, high = 0xF39C'C060'5CED'C834;
    std::uint64_t sum = 0;
    for (; key != 0; key &= key - 1) {
        const int bit = std::countr_zero(key);
        sum ^= low >> bit | high << 1 << (63 - bit);
    }
    FilterHash hash{.fingerprint = static_cast<std::uint32_t>(sum & 0xFF)};
    for (std::uint32_t bank = 0; bank < filter_banks; ++bank)
        hash.cells[bank] =
            bank << size.bank_bits() |
            (static_cast<std::uint32_t>(sum >> (8 + 16 * bank)) & ((1U << size.bank_bits()) - 1));
    return hash;
}

// Whether the eight bytes at `at`, a multiple of 8, repeat the two eights before them. They then
// have the candidates of the last eight again, and the circuit leaves those to the host. So padding
// costs neither clocks nor records.
inline bool repeats_twice(Bytes text, std::size_t at) noexcept {
    return at >= 2 * lane_bytes && at + lane_bytes <= text.size() &&
           std::memcmp(&text[at - 2 * lane_bytes], &text[at - lane_bytes], 2 * lane_bytes) == 0;
}

// A window that the circuit has reported.
struct LiteralCandidate {
    std::uint32_t end = 0;     // How many of the job's bytes had been consumed.
    std::uint32_t window = 0;  // An index of `window_sizes`.

    auto operator<=>(const LiteralCandidate&) const = default;
};

}  // namespace fyke
