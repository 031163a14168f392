// Banks of one-bit signals, and the ORs between them: most of what an automaton's circuit is.
//
// A bank is printed as words of 64 bits (q0, q1...), on which a simulator works whole.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "engine/circuit/verilog.h"

namespace fyke {

constexpr std::size_t word_bits = 64;

struct Net;

struct Bank {
    std::string name{};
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

// What an OR plane drives: a bank that is printed as an array of whole words. Verilator would
// split up a block that drives many variables, and repeat its shortcuts in every piece.
struct Sums {
    Bank bank;
    Bank row{};  // If these enable a row of cells: its flip-flops, which mostly shift or loop.

    std::string word(std::size_t word) const;        // All 64 bits.
    std::string used_bits(std::size_t index) const;  // As wide as that word of the bank.
    std::string bit(std::size_t index) const;
};

void declare(Module& module, const Sums& sums);

// While `source` is high, and `condition` holds if there is one, so is the sum `target`.
struct Drive {
    Net source;
    std::size_t target = 0;
    std::string_view condition{};
};

// Statements of an always_comb that set sums, and clear none. They are grouped by source, so that
// a simulator's work follows the number of states that are active, not the size of the automaton.
void print_drives(Module& module, const Sums& sums, std::span<const Drive> drives);

// A whole always_comb, for sums that nothing else drives.
void print_plane(Module& module, const Sums& sums, std::span<const Drive> drives);

}  // namespace fyke
