#include "engine/protocol/dnp3/fragment.h"

#include <array>

#include "engine/protocol/parser.h"

namespace fyke::dnp3 {
namespace {

struct Group {
    std::uint8_t number;
    std::array<std::uint8_t, 12> sizes;  // In bytes, from variation 1 on. None if it is not fixed.
};

// IEEE 1815, annex A.
constexpr Group groups[] = {{1, {0, 1}},
                            {2, {1, 7, 3}},
                            {3, {0, 1}},
                            {4, {1, 7, 3}},
                            {10, {0, 1}},
                            {11, {1, 7}},
                            {12, {11, 11}},
                            {13, {1, 7}},
                            {20, {5, 3, 5, 3, 4, 2, 4, 2}},
                            {21, {5, 3, 5, 3, 11, 9, 11, 9, 4, 2, 4, 2}},
                            {22, {5, 3, 5, 3, 11, 9, 11, 9}},
                            {23, {5, 3, 5, 3, 11, 9, 11, 9}},
                            {30, {5, 3, 4, 2, 5, 9}},
                            {31, {5, 3, 11, 9, 4, 2, 5, 9}},
                            {32, {5, 3, 11, 9, 5, 9, 11, 15}},
                            {33, {5, 3, 11, 9, 5, 9, 11, 15}},
                            {34, {2, 4, 4}},
                            {40, {5, 3, 5, 9}},
                            {41, {5, 3, 5, 9}},
                            {42, {5, 3, 11, 9, 5, 9, 11, 15}},
                            {43, {5, 3, 11, 9, 5, 9, 11, 15}},
                            {50, {6, 10, 6, 11}},
                            {51, {6, 6}},
                            {52, {2, 2}},
                            {81, {3}},
                            {86, {0, 1}},
                            {101, {2, 4, 8}},
                            {102, {1}},
                            {120, {0, 0, 6, 2}},
                            {121, {7}},
                            {122, {7, 13}}};

constexpr std::uint8_t time_group = 50, class_group = 60;

std::optional<std::uint64_t> bits_of_object(std::uint8_t group, std::uint8_t variation) noexcept {
    if (variation == 0 || group == class_group) return 0;
    if (group >= 110 && group <= 113) return 8U * variation;  // Strings of that length.
    if (variation == 1 && (group == 1 || group == 10 || group == 80)) return 1;
    if (variation == 3 && group == 12) return 1;
    if (variation == 1 && group == 3) return 2;
    const auto* known = std::ranges::find(groups, group, &Group::number);
    if (known == std::end(groups) || variation > known->sizes.size()) return std::nullopt;
    const unsigned size = known->sizes[variation - 1U];
    return size == 0 ? std::nullopt : std::optional<std::uint64_t>(8 * size);
}

// Requests to read, to freeze, and to choose classes name objects, and do not carry them.
bool carries_objects(std::uint8_t function, std::uint8_t group) noexcept {
    if (function == 11 || function == 12) return group == time_group;
    return function != 1 && (function < 7 || function > 10) && (function < 20 || function > 22);
}

// Its `width` is 0, 1 or 2 for one, two or four bytes.
std::uint64_t take_number(Bytes& rest, unsigned width) noexcept {
    std::uint64_t number = 0;
    for (int shift = 0; const std::uint8_t byte : take_front(rest, 1U << width))
        number |= std::uint64_t{byte} << std::exchange(shift, shift + 8);
    return number;
}

// The range is a first and a last index or address, all objects, or a count.
std::optional<std::uint64_t> take_count(Bytes& rest, unsigned range) noexcept {
    if (range <= 5) {
        const std::uint64_t first = take_number(rest, range % 3);
        const std::uint64_t last = take_number(rest, range % 3);
        return first <= last ? std::optional(last - first + 1) : std::nullopt;
    }
    if (range == 6) return 0;
    if (range <= 9) return take_number(rest, range - 7);
    return range == 11 ? std::optional(take_number(rest, 0)) : std::nullopt;
}

}  // namespace

// The qualifier says what stands before each object: nothing, its index, or its size.
std::optional<std::uint16_t> Fragment::take_objects(Bytes& rest) const noexcept {
    const Bytes header = take_front(rest, 3);
    if (header.size() < 3) return std::nullopt;
    const unsigned prefix = header[2] >> 4 & 7U;
    const auto count = take_count(rest, header[2] & 0xFU);
    const auto bits = count == 0U || (prefix < 4 && !carries_objects(function(), header[0]))
                          ? std::optional<std::uint64_t>(0)
                          : bits_of_object(header[0], header[1]);
    if (count && prefix >= 4 && prefix <= 6) {
        for (std::uint64_t left = *count; left > 0 && !rest.empty(); --left)
            take_front(rest, take_number(rest, prefix - 4));
    } else if (count && bits && prefix < 4) {
        const std::uint64_t index_bits = prefix == 0 ? 0 : 4U << prefix;
        take_front(rest, (*count * (index_bits + *bits) + 7) / 8);
    } else {
        rest = {};
    }
    return be16(header, 0);
}

}  // namespace fyke::dnp3
