#include <algorithm>
#include <map>

#include "engine/circuit/architectures.h"
#include "engine/circuit/legend.h"

namespace fyke {
namespace {

constexpr std::string_view clark_header =
    "A one-hot NFA behind a shared decoder (Clark and Schimmel): a flip-flop for each state.";

constexpr std::string_view split_header =
    "NFA Split (Korenek): states that are never active together share a deterministic unit, and\n"
    "the rest are one-hot behind a shared decoder. A state that enters a unit has a flip-flop\n"
    "too, which puts the unit's input encoder in a pipeline stage of its own.";

constexpr std::string_view mixed_header =
    "Regexes fitted to a part: an NFA, split as Korenek's is, in which a long repeat is one state\n"
    "and a counter.";

// A unit's output decoder, in the order of the codes.
struct Outputs {
    Bank bank;
    std::vector<NfaSplitPlan::Link> links;
};

Outputs outputs_of(const NfaSplitPlan::Unit& unit, std::size_t number) {
    Outputs outputs{{fmt::format("unit{}_is", number), unit.outputs.size()}, unit.outputs};
    std::ranges::sort(outputs.links, {}, &NfaSplitPlan::Link::code);
    return outputs;
}

std::string table_image(const NfaSplitPlan::Unit& unit) {
    std::string image;
    for (std::size_t address = 0; address < std::size_t{1} << unit.code_bits; ++address) {
        const NfaSplitPlan::Entry entry =
            address < unit.table.size() ? unit.table[address] : NfaSplitPlan::Entry{};
        append_word(image, std::uint64_t{entry.symbol} << unit.code_bits | entry.next);
    }
    return image;
}

void print_output_decoder(Module& module, const std::string& unit, unsigned code_bits,
                          const Outputs& outputs) {
    const std::string code = unit + "_code";
    declare(module, outputs.bank);
    for (std::size_t word = 0; word < outputs.bank.words(); ++word) {
        const std::size_t first = word * word_bits;
        const std::size_t last = first + outputs.bank.width(word) - 1;
        const auto code_of = [&](std::size_t index) {
            return hex_literal(code_bits, outputs.links[index].code);
        };
        module.begin("always_comb");
        module.line("{} = '0;", outputs.bank.word(word));
        module.begin_shortcut(
            fmt::format("{} - {} <= {} - {}", code, code_of(first), code_of(last), code_of(first)));
        for (std::size_t index = first; index <= last; ++index)
            module.line("{} = {}_follows && {} == {};", outputs.bank[index].text(), unit, code,
                        code_of(index));
        module.end();
        module.end();
    }
}

void print_unit(Module& module, const NfaSplitPlan::Unit& unit, std::size_t number, const Bank& q) {
    const std::string name = fmt::format("unit{}", number);
    const Sums enter{{name + "_entered", unit.code_bits}};
    const std::string code = name + "_code";
    std::vector<Drive> encoder;
    for (const NfaSplitPlan::Link& input : unit.inputs)
        for (unsigned bit = 0; bit < unit.code_bits; ++bit)
            if ((input.code >> bit & 1) != 0) encoder.push_back({q[input.signal], bit});

    module.section(
        fmt::format("Unit {} has {} states: its input encoder, table and output decoder.", number,
                    unit.states.size()));
    module.declare(code, unit.code_bits);
    module.line("logic {}_follows;", name);
    declare(module, enter);
    print_plane(module, enter, encoder);
    module.cell("fyke_deterministic_unit", name,
                {{"CodeBits", std::to_string(unit.code_bits)},
                 {"Image", module.image(name, table_image(unit))}},
                {{"clk_i", "clk_i"},
                 {"clear_i", "clear"},
                 {"step_i", "step"},
                 {"byte_i", "symbol"},
                 {"entered_i", enter.used_bits(0)},
                 {"follows_o", name + "_follows"},
                 {"code_o", code}});
    print_output_decoder(module, name, unit.code_bits, outputs_of(unit, number));
}

// A state inside a unit.
struct CodedState {
    std::size_t in_graph = 0;
    ByteSet bytes{};
};

using Legend = std::map<NfaSplitPlan::Code, CodedState>;

// The graph's first states are the plan's signals.
StateGraph graph_of_signals(const NfaSplitPlan& plan) {
    StateGraph graph{std::vector<std::vector<std::size_t>>(plan.signals)};
    for (std::size_t index = 0; index < plan.flip_flops.size(); ++index)
        for (const NfaSplitPlan::Signal source : plan.flip_flops[index].sources)
            graph.sources[index].push_back(source);
    for (const NfaSplitPlan::Report& report : plan.reports)
        graph.accepts.emplace_back(report.accept.pattern, report.signal);
    return graph;
}

// Reads a unit's states back from its table, and adds them to the graph.
Legend read_legend(const NfaSplitPlan& plan, const NfaSplitPlan::Unit& unit, StateGraph& graph) {
    Legend legend;
    const auto state_of = [&](NfaSplitPlan::Code code) -> CodedState& {
        const auto [at, is_new] = legend.try_emplace(code, CodedState{graph.sources.size()});
        if (is_new) graph.sources.emplace_back();
        return at->second;
    };
    const auto join = [&](std::size_t from, std::size_t to) { graph.sources[to].push_back(from); };
    for (const auto& [signal, code] : unit.inputs) {
        state_of(code).bytes = plan.decoder[plan.flip_flops[signal].line];
        join(signal, state_of(code).in_graph);
    }
    for (NfaSplitPlan::Code address = 0; address < unit.table.size(); ++address) {
        const auto [symbol, next] = unit.table[address];
        if (next == NfaSplitPlan::idle) continue;
        state_of(next).bytes.add(symbol);
        join(state_of(unit.wrap(address - symbol)).in_graph, state_of(next).in_graph);
    }
    for (const auto& [signal, code] : unit.outputs) join(state_of(code).in_graph, signal);
    return legend;
}

void print_legend(Module& module, const Legend& legend, unsigned code_bits,
                  std::span<const std::string> owners) {
    module.section("The state that each of its codes stands for, and the bytes that lead there.");
    for (const auto& [code, state] : legend) {
        module.line("");
        module.note(fmt::format("code {}{}", hex_literal(code_bits, code), owners[state.in_graph]),
                    to_string(state.bytes));
    }
}

// A signal is high if any of its nets is. A state of a unit has one for the table, and its own
// flip-flop if it can also be entered, so that no path leads through both encoder and decoder.
std::vector<std::vector<Net>> nets_of_signals(const NfaSplitPlan& plan, const Bank& q) {
    std::vector<std::vector<Net>> nets(plan.signals);
    for (std::size_t index = 0; index < q.size; ++index) nets[index] = {q[index]};
    for (std::size_t number = 0; number < plan.units.size(); ++number) {
        std::map<NfaSplitPlan::Code, std::vector<Net>> entering;
        for (const auto& [signal, code] : plan.units[number].inputs) entering[code] = {q[signal]};
        const Outputs outputs = outputs_of(plan.units[number], number);
        for (std::size_t index = 0; index < outputs.links.size(); ++index) {
            const auto& [signal, code] = outputs.links[index];
            nets[signal] = entering[code];
            nets[signal].push_back(outputs.bank[index]);
        }
    }
    return nets;
}

// `nfa` has what the caller adds to the plan, and `print_transitions` drives its `d`.
void print_split(const NfaSplitPlan& plan, Automaton nfa, Role& role, Circuit& circuit,
                 auto print_transitions) {
    StateGraph graph = graph_of_signals(plan);
    std::vector<Legend> legends;
    legends.reserve(plan.units.size());
    for (const NfaSplitPlan::Unit& unit : plan.units)
        legends.push_back(read_legend(plan, unit, graph));
    const std::vector<std::string> owners = owners_of(std::move(graph), role);

    nfa.states.resize(plan.flip_flops.size());
    const auto nets = nets_of_signals(plan, nfa.q());
    std::vector<Tap> taps;
    for (const NfaSplitPlan::FlipFlop& flip_flop : plan.flip_flops) {
        OneHotState& state = nfa.states[taps.size()];
        state = {.start = flip_flop.start, .guard = flip_flop.guard};
        for (const NfaSplitPlan::Signal source : flip_flop.sources)
            for (const Net& net : nets[source]) state.sources.push_back(net);
        taps.push_back(
            {flip_flop.line, fmt::format("state {}{}", flip_flop.state, owners[taps.size()])});
    }
    for (const NfaSplitPlan::Report& report : plan.reports)
        for (const Net& net : nets[report.signal]) nfa.reports.push_back({net, report.accept});

    Module module = open_automaton(nfa, role);
    print_transitions(module, nfa, taps);
    for (std::size_t number = 0; number < plan.units.size(); ++number) {
        print_unit(module, plan.units[number], number, nfa.q());
        print_legend(module, legends[number], plan.units[number].code_bits, owners);
    }
    close_automaton(std::move(module), nfa, role, circuit);
}

}  // namespace

void print_plan(const NfaSplitPlan& plan, Role& role, Circuit& circuit) {
    print_split(plan, {.header = plan.units.empty() ? clark_header : split_header}, role, circuit,
                [&](Module& module, const Automaton& nfa, std::span<const Tap> taps) {
                    print_byte_transitions(module, nfa, taps, plan.decoder, Decoding::shared);
                });
}

void print_plan(const MixedPlan& plan, Role& role, Circuit& circuit) {
    print_split(plan.nfa, {.header = mixed_header}, role, circuit,
                [&](Module& module, const Automaton& nfa, std::span<const Tap> taps) {
                    const Bank takes{"takes", taps.size()};
                    declare(module, takes);
                    print_decoder(module, takes, taps, plan.nfa.decoder, Decoding::shared);
                    print_counted_transitions(module, nfa, takes, plan);
                });
}

}  // namespace fyke
