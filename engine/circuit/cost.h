// What a mixed plan will take, without synthesis. The prices are what Yosys 0.23 gives for the
// 7-series, whose LUTs have six inputs; docs/fpga.md compares the sums with its runs.
#pragma once

#include <cstddef>
#include <vector>

#include "engine/circuit/parts.h"
#include "engine/match/contract.h"
#include "engine/plan/literals/tables.h"
#include "engine/plan/mixed.h"

namespace fyke {

// Fractions, since patterns share states and blocks.
struct Cost {
    double luts = 0;
    double ffs = 0;
    double bram_kbit = 0;

    friend constexpr Cost operator+(const Cost& a, const Cost& b) {
        return {a.luts + b.luts, a.ffs + b.ffs, a.bram_kbit + b.bram_kbit};
    }
    friend constexpr Cost operator*(double count, const Cost& each) {
        return {count * each.luts, count * each.ffs, count * each.bram_kbit};
    }
};

// One number to compare choices by: the sum of their shares of the budget.
double price(const Cost& cost, const Resources& budget);

// With one copy of each bitmap for every two bytes that the lanes take in a clock.
Cost cost_of_tables(TableSize size, std::size_t lanes);
// The tables, and the logic and the queue around them.
Cost cost_of_literal_stage(TableSize size, std::size_t lanes);
Resources size_of_literal_stage(TableSize size, std::size_t lanes);
// The shell's logic for it.
Cost cost_of_accept_bit();
// For each state of the NFA that the plan was made from.
std::vector<Cost> costs_of_states(const MixedPlan& plan, std::size_t states);

struct Estimate {
    Resources matcher;
    Resources shell;  // With the literal stage.
    Resources whole;
};

// `group_classes` is how many different sets of groups want a regex.
struct ShellShape {
    std::size_t groups = 1;
    std::size_t group_classes = 1;
    TableSize tables{};
    std::size_t lanes = 1;
};

Estimate estimate(const MixedPlan& plan, const ShellShape& shape);

// How many lanes fit the budget, if a circuit of `lanes` takes `whole`.
std::size_t lanes_within(const Resources& budget, const Resources& whole, std::size_t lanes);

}  // namespace fyke
