// Banks of one-bit signals, and the ORs between them: most of what an automaton's circuit is.
//
// A bank is printed as words of 64 bits (q0, q1...), on which a simulator works whole.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "engine/circuit/verilog.h"

namespace fyke {

constexpr std::size_t word_bits = 64;

struct Net;

struct Bank {
    std::string name;
    std::size_t size = 0;

    std::size_t words() const noexcept { return (size + word_bits - 1) / word_bits; }
    std::size_t width(std::size_t word) const noexcept;
    std::string word(std::size_t word) const;
    Net operator[](std::size_t index) const;

    auto operator<=>(const Bank&) const = default;
};

struct Net {
    Bank bank;
    std::size_t index = 0;

    std::string text() const;  // As in q3[17].

    auto operator<=>(const Net&) const = default;
};

constexpr std::uint64_t bit_in_word(std::size_t index) { return 1ULL << index % word_bits; }

void declare(Module& module, const Bank& bank);

// While `source` is high, and `condition` holds if there is one, so are these bits of a word.
struct Drive {
    Net source;
    std::uint64_t bits = 0;
    std::string condition{};
};

// Statements of an always_comb that set bits of the vector `target`, and clear none.
void print_drives(Module& module, const std::string& target, std::size_t width,
                  std::span<const Drive> drives);

}  // namespace fyke
