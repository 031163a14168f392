// The systolic array (Kawanaka, Wakabayashi and Nagayama, "String Matching Hardware for a Subclass
// of Regular Expressions").
//
// The circuit is a fixed row of identical cells, and a plan is what is shifted into it at run time.
// The text moves right by one cell a clock. So does an enable signal when it skips a cell, and it
// takes two clocks when the cell consumes a byte. Each clock, in each cell (the paper's Figure 3):
//
//     E   = the left neighbour's E2, or E0
//     R   = E, and the cell holds a byte of the job, which passes its comparison and its guards
//     E2 <= E1, or E in a cell that may be skipped
//     E1 <= R
//     E0 <= R in a cell that repeats
//
// A union is expanded into several concatenations, which lie end to end. One empty slot follows
// each job, so that a match at its very end can still skip cells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/base/result.h"
#include "engine/pattern/nfa.h"

namespace fyke {

struct SystolicPlan {
    enum class Compare : std::uint8_t { equal, differs, any };  // The paper's OP1.
    enum class Repeat : std::uint8_t { once, optional, star };  // OP2.

    struct Cell {
        std::uint8_t character = 0;  // LP. In lower case if `caseless`.
        Compare compare = Compare::equal;
        Repeat repeat = Repeat::once;
        bool caseless = false;
        // The first cell of a concatenation ignores its neighbour, and is enabled at these places.
        Places start = place::nowhere;
        bool reports = false;  // Its E2 is a hit, which ends before the slot that it holds.
        // Bit k is look-ahead k, whose answers move along with the text. An array with no
        // look-ahead around it needs no such bits.
        std::uint8_t guard = 0;

        bool operator==(const Cell&) const = default;
    };

    // What the host makes of a hit.
    struct Report {
        std::uint32_t cell = 0;
        Accept accept{};
    };

    std::vector<Cell> cells{};      // From the left. The rest of the array never reports.
    std::vector<Report> reports{};  // Ascending by cell.
};

constexpr std::size_t default_systolic_cells = 2048;
constexpr std::size_t max_systolic_look_aheads = 8;

// The error says why the NFA cannot be had in so many cells. No state counts.
Result<SystolicPlan> plan_systolic(const Nfa& nfa, std::size_t cells = default_systolic_cells);

}  // namespace fyke
