// The plan of Kaneta, Minato and Arimura, "Fast Hardware Algorithm for High-Speed Stream Processing
// Based on Bit-Parallel Method": Shift-And as a row of cells, one for each state of the NFA.
//
// With the cells as the bits of D, and M[c] the cells whose comparator takes byte c, a step is
//
//     D = (D << 1 & shift | D & loop | start | jumps(D)) & M[c]
//
// The paper's linear patterns need the first three terms. Every other transition is a jump, which
// extends the method to all NFAs. A step costs a few operations for each 64 cells.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/pattern/nfa.h"

namespace fyke {

// Cell s is bit s % 64 of word s / 64.
using Cells = std::uint64_t;
constexpr std::size_t cells_in_word = 64;

struct BitParallelPlan {
    struct Word {
        Cells shift = 0;  // Enabled by the cell before.
        Cells loop = 0;   // Enabled by itself.
        Cells start = 0;  // Always enabled.
        Cells jumping = 0;
        Cells accepting = 0;  // Anywhere. Those that accept only at an edge are just in `outputs`.
        Cells counting = 0;
        Cells guarded = 0;
        Cells start_at_edge = 0;
        Cells start_at_cut = 0;
        Cells looking_behind = 0;

        std::uint32_t first_counter = 0;
    };

    // Any of `from` enables all of `to`. Cells of one word that lead to the same cells share their
    // jumps, as the ends of alternatives do.
    struct Jump {
        Cells from = 0;
        Cells to = 0;
        std::uint32_t to_word = 0;
        bool more = false;  // The next jump is from the same cells.
    };

    struct Output {
        StateId cell = 0;
        Accept accept{};
    };

    // A cell for State::min and max. Its registers are three times and a ring of bits, a power of
    // two of them, which remembers when the cell was enabled.
    struct Counter {
        std::uint32_t min = 0;
        std::uint32_t max = 0;
        std::uint32_t first_register = 0;
        std::uint32_t ring_words = 0;
    };
    static constexpr std::uint32_t counter_times = 3;

    struct Guard {
        bool negative = false;
        std::vector<Cells> cells{};
    };

    // Lets software pass over bytes at which no match starts. The cells that start anywhere are
    // dealt into eight buckets. Bit b of a probe's entry is set if, `depth` bytes into a match,
    // bucket b allows a byte with that half.
    struct StartFilter {
        static constexpr std::size_t reach = 12;

        struct Probe {
            std::array<std::uint8_t, 16> low{};
            std::array<std::uint8_t, 16> high{};
            std::uint8_t depth = 0;
        };

        std::array<Probe, 4> probes{};  // The most telling first.
        std::uint8_t deepest = 0;
    };

    std::vector<Word> words;  // At least one.
    // Bytes that no comparator tells apart share a row, so M[c] is at rows[c] * words.size().
    std::vector<Cells> masks;
    std::vector<Jump> jumps;
    std::vector<std::uint32_t> first_jumps;  // By cell, for those that are `jumping`.
    std::vector<Output> outputs;             // By cell.
    std::vector<Counter> counters;           // By cell.
    std::vector<EmptyMatch> empty_matches;
    std::vector<Guard> guards;                 // One for each look-ahead,
    std::vector<BitParallelPlan> look_aheads;  // and if there are any, one plan: matcher A.

    std::uint32_t cell_count = 0;
    std::uint32_t counter_registers = 0;
    std::uint32_t longest_delay = 0;
    std::uint32_t look_back = 0;  // How many bytes before a match its cells may look at.
    bool starts_anywhere = false;
    std::array<std::uint8_t, 256> rows{};
    StartFilter start_filter{};
};

BitParallelPlan plan_bit_parallel(const Nfa& nfa);

// The bytes that a cell takes. A circuit shares one comparator among the cells that agree.
ByteSet comparator(const BitParallelPlan& plan, StateId cell);

}  // namespace fyke
