#include <algorithm>

#include "engine/circuit/architectures.h"

namespace fyke {
namespace {

constexpr std::uint32_t slots_word = 1U << 31;

// As fpga_rtl/fyke_systolic_cells.sv lays it out.
std::uint32_t setting_of(const SystolicPlan::Cell& cell) {
    const auto bit = [](unsigned index, bool is_set) { return is_set ? 1U << index : 0U; };
    return cell.character | bit(8, cell.compare == SystolicPlan::Compare::differs) |
           bit(9, cell.compare == SystolicPlan::Compare::any) |
           bit(10, cell.repeat != SystolicPlan::Repeat::once) |
           bit(11, cell.repeat == SystolicPlan::Repeat::star) |
           bit(12, cell.caseless && letter_bytes.has(cell.character)) |
           std::uint32_t{cell.start} << 13 | bit(16, cell.reports);
}

}  // namespace

void load_plan(const SystolicPlan& plan, std::size_t cells, Circuit& circuit) {
    circuit.accept_bits.resize(cells);
    circuit.load_words.resize(cells);
    std::uint32_t length = 0;  // Of the concatenation, up to this cell.
    std::uint32_t longest = 1;
    for (std::size_t index = 0; index < plan.cells.size(); ++index) {
        length = plan.cells[index].start == place::nowhere ? length + 1 : 1;
        longest = std::max(longest, length);
        circuit.accept_bits[index].skew = length;
        circuit.load_words[cells - 1 - index] = setting_of(plan.cells[index]);
    }
    circuit.load_words.push_back(slots_word | longest);
    for (const SystolicPlan::Report& report : plan.reports)
        circuit.accept_bits[report.cell].accepts.push_back(report.accept);
}

}  // namespace fyke
