#include <bit>

#include "engine/circuit/architectures.h"
#include "engine/circuit/legend.h"

namespace fyke {
namespace {

constexpr std::string_view row_header =
    "Shift-And as a row of cells (Kaneta, Minato and Arimura). A cell is an AND gate and a\n"
    "flip-flop, and those that take the same bytes share a comparator.";

void for_each_cell(std::size_t word, Cells cells, auto visit) {
    for (; cells != 0; cells &= cells - 1)
        visit(word * cells_in_word + static_cast<std::size_t>(std::countr_zero(cells)));
}

void add_word(const BitParallelPlan& plan, std::size_t index, Automaton& row) {
    const BitParallelPlan::Word& word = plan.words[index];
    const Bank q = row.q();
    std::vector<OneHotState>& cells = row.states;
    for_each_cell(index, word.shift, [&](auto at) { cells[at].sources.push_back(q[at - 1]); });
    for_each_cell(index, word.loop, [&](auto at) { cells[at].sources.push_back(q[at]); });
    for_each_cell(index, word.start, [&](auto at) { cells[at].start |= place::anywhere; });
    for_each_cell(index, word.start_at_edge,
                  [&](auto at) { cells[at].start |= place::buffer_edge; });
    for_each_cell(index, word.start_at_cut, [&](auto at) { cells[at].start |= place::cut; });
    for (std::uint32_t guard = 0; guard < plan.guards.size(); ++guard)
        for_each_cell(index, plan.guards[guard].cells[index],
                      [&](auto at) { cells[at].guard.push_back(guard); });

    for_each_cell(index, word.jumping, [&](std::size_t from) {
        for (std::size_t at = plan.first_jumps[from];; ++at) {
            const BitParallelPlan::Jump& jump = plan.jumps[at];
            for_each_cell(jump.to_word, jump.to,
                          [&](auto to) { cells[to].sources.push_back(q[from]); });
            if (!jump.more) break;
        }
    });
}

StateGraph graph_of(const Automaton& row) {
    StateGraph graph{std::vector<std::vector<std::size_t>>(row.states.size())};
    for (std::size_t cell = 0; cell < row.states.size(); ++cell)
        for (const Net& source : row.states[cell].sources)
            graph.sources[cell].push_back(source.index);
    for (const auto& [source, accept] : row.reports)
        graph.accepts.emplace_back(accept.pattern, source.index);
    return graph;
}

}  // namespace

void print_plan(const BitParallelPlan& plan, Role& role, Circuit& circuit) {
    Automaton row{.header = row_header, .states = std::vector<OneHotState>(plan.cell_count)};
    for (std::size_t word = 0; word < plan.words.size(); ++word) add_word(plan, word, row);
    for (const BitParallelPlan::Output& output : plan.outputs)
        row.reports.push_back({row.q()[output.cell], output.accept});

    const std::vector<std::string> owners = owners_of(graph_of(row), role);
    Numbering<ByteSet> comparators;
    std::vector<Tap> taps;
    for (StateId cell = 0; cell < plan.cell_count; ++cell)
        taps.push_back(
            {comparators(comparator(plan, cell)), fmt::format("cell {}{}", cell, owners[cell])});

    Module module = open_automaton(row, role);
    print_byte_transitions(module, row, taps, comparators.values(), Decoding::comparators);
    close_automaton(std::move(module), row, role, circuit);
}

}  // namespace fyke
