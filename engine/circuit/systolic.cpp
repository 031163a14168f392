// Lays a plan out in the rows of fpga_rtl/fyke_systolic_array.sv.
//
// Text enters only at a row that begins with a concatenation, and passes from cell to cell up to
// the next such row. Call those cells a run. Any order of the concatenations is correct, but each
// job ends with as many idle clocks as the longest run has cells.
#include <algorithm>
#include <optional>
#include <utility>

#include "engine/circuit/architectures.h"

namespace fyke {
namespace {

constexpr std::uint32_t slots_word = 1U << 31;
constexpr std::size_t row_cells = 32;

// As fpga_rtl/fyke_systolic_row.sv lays it out.
std::uint32_t setting_of(const SystolicPlan::Cell& cell) {
    const auto bit = [](unsigned index, bool is_set) { return is_set ? 1U << index : 0U; };
    return cell.character | bit(8, cell.compare == SystolicPlan::Compare::differs) |
           bit(9, cell.compare == SystolicPlan::Compare::any) |
           bit(10, cell.repeat != SystolicPlan::Repeat::once) |
           bit(11, cell.repeat == SystolicPlan::Repeat::star) |
           bit(12, cell.caseless && letter_bytes.has(cell.character)) |
           std::uint32_t{cell.start} << 13 | bit(16, cell.reports);
}

std::size_t in_whole_rows(std::size_t cells) {
    return (cells + row_cells - 1) / row_cells * row_cells;
}

struct Concatenation {
    std::size_t first = 0;  // In the plan.
    std::size_t length = 0;
    std::size_t at = 0;  // In the array.
};

// The longest comes first.
std::vector<Concatenation> concatenations_of(const SystolicPlan& plan) {
    std::vector<Concatenation> all;
    for (std::size_t index = 0; index < plan.cells.size(); ++index) {
        if (plan.cells[index].start != place::nowhere) all.push_back({index});
        ++all.back().length;
    }
    std::ranges::stable_sort(all, std::greater{}, &Concatenation::length);
    return all;
}

// Removes from `left` those that come nearest to filling `room`, with a preference for early ones.
std::vector<Concatenation> take_run(std::vector<Concatenation>& left, std::size_t room) {
    // For each total, the concatenation that first made it possible.
    std::vector<std::optional<std::size_t>> reached_by(room + 1);
    for (std::size_t index = 0; index < left.size() && !reached_by[room]; ++index) {
        const std::size_t length = left[index].length;
        for (std::size_t total = room; total >= length; --total)
            if (!reached_by[total] && (total == length || reached_by[total - length]))
                reached_by[total] = index;
    }
    std::vector<Concatenation> run;
    for (std::size_t total = room; total > 0;) {
        const auto index = reached_by[total];
        if (index) {
            run.push_back(left[*index]);
            left.erase(left.begin() + static_cast<std::ptrdiff_t>(*index));
        }
        total -= index ? run.back().length : 1;
    }
    return run;
}

// In the array's order, unless runs of at most `longest_run` need more than `cells`.
std::optional<std::vector<Concatenation>> in_runs(std::vector<Concatenation> left,
                                                  std::size_t longest_run, std::size_t cells) {
    std::vector<Concatenation> placed;
    std::size_t used = 0;
    std::size_t to_place = 0;
    for (const Concatenation& one : left) to_place += one.length;
    while (!left.empty()) {
        used = in_whole_rows(used);
        if (used + to_place > cells) return std::nullopt;
        for (Concatenation& one : take_run(left, longest_run)) {
            one.at = std::exchange(used, used + one.length);
            to_place -= one.length;
            placed.push_back(one);
        }
    }
    return placed;
}

std::vector<Concatenation> with_short_runs(const SystolicPlan& plan, std::size_t cells) {
    const std::vector<Concatenation> all = concatenations_of(plan);
    // This ends, since one run of the whole plan fits.
    for (std::size_t longest_run = all.empty() ? 0 : all.front().length;;
         longest_run = longest_run < row_cells ? longest_run + 1
                                               : in_whole_rows(longest_run + longest_run / 8))
        if (auto placed = in_runs(all, longest_run, cells)) return std::move(*placed);
}

}  // namespace

void load_plan(const SystolicPlan& plan, std::size_t cells, Circuit& circuit) {
    circuit.accept_bits.resize(cells);
    circuit.load_words.resize(cells);
    std::vector<std::size_t> places(plan.cells.size());
    std::uint32_t skew = 0;
    std::uint32_t greatest = 1;
    for (const auto& [first, length, at] : with_short_runs(plan, cells)) {
        if (at % row_cells == 0) skew = 0;
        for (std::size_t offset = 0; offset < length; ++offset) {
            places[first + offset] = at + offset;
            circuit.accept_bits[at + offset].skew = ++skew;
            circuit.load_words[cells - 1 - at - offset] = setting_of(plan.cells[first + offset]);
        }
        greatest = std::max(greatest, skew);
    }
    circuit.load_words.push_back(slots_word | greatest);
    for (const SystolicPlan::Report& report : plan.reports)
        circuit.accept_bits[places[report.cell]].accepts.push_back(report.accept);
}

}  // namespace fyke
