#include "engine/circuit/automaton.h"

#include <algorithm>
#include <map>

#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// The states of a word for which `holds` is true.
std::uint64_t states_where(const Automaton& automaton, std::size_t word, auto holds) {
    std::uint64_t bits = 0;
    for (std::size_t at = 0; at < automaton.q().width(word); ++at)
        if (holds(automaton.states[word * word_bits + at])) bits |= bit_in_word(at);
    return bits;
}

void print_starts(Module& module, const Automaton& automaton) {
    const Sums enabled = automaton.enabled();
    for (std::size_t word = 0; word < enabled.bank.words(); ++word) {
        const auto anywhere = [](const auto& state) { return state.start == place::anywhere; };
        module.line("{} = {};", enabled.word(word),
                    hex_literal(word_bits, states_where(automaton, word, anywhere)));
    }
    for (const Places edge : {place::buffer_edge, place::cut}) {
        const auto only_there = [&](const OneHotState& state) {
            return state.start != place::anywhere && (state.start & edge) != 0;
        };
        module.begin(edge == place::cut ? "if (starts[1])" : "if (starts[0])");
        for (std::size_t word = 0; word < enabled.bank.words(); ++word)
            if (const std::uint64_t bits = states_where(automaton, word, only_there))
                module.line("{} |= {};", enabled.word(word), hex_literal(word_bits, bits));
        module.end();
    }
}

void print_enables(Module& module, const Automaton& automaton) {
    const Sums enabled = automaton.enabled();
    std::vector<Drive> transitions;
    std::map<std::pair<std::uint32_t, std::size_t>, std::uint64_t> guarded;
    for (std::size_t index = 0; index < automaton.states.size(); ++index) {
        const OneHotState& state = automaton.states[index];
        for (const Net& source : state.sources) transitions.push_back({source, index});
        for (const std::uint32_t guard : state.guard)
            guarded[{guard, index / word_bits}] |= bit_in_word(index);
    }

    module.section("The starts, the transitions, and the guards.");
    module.begin("always_comb");
    print_starts(module, automaton);
    print_drives(module, enabled, transitions);
    for (const auto& [key, bits] : guarded)
        module.line("if (!guards[{}]) {} &= ~{};", key.first, enabled.word(key.second),
                    hex_literal(word_bits, bits));
    module.end();
}

void print_flip_flops(Module& module, const Automaton& automaton) {
    module.line("");
    for (std::size_t word = 0; word < automaton.q().words(); ++word)
        module.line("always_ff @(posedge clk_i) if (clear) {0} <= '0; else if (step) {0} <= {1};",
                    automaton.q().word(word), automaton.d().word(word));
}

std::string_view condition_for(Places where) {
    if (where == place::anywhere) return "";
    if (where == place::buffer_edge) return "out_marks_o[2]";
    return where == place::cut ? "out_marks_o[3]" : "out_marks_o[3:2] != 2'b00";
}

std::uint32_t accept_bit(const Accept& accept, Role& role) {
    return role.accept_bits({accept.pattern, accept.delay});
}

void describe_accept(Module& module, const Role& role, const Sums& accepts, std::size_t bit) {
    const auto [pattern, delay] = role.accept_bits.values()[bit];
    std::string name = fmt::format("{} {}", role.noun(), pattern);
    if (delay > 0) name += fmt::format(", {} late", delay);
    if (pattern < role.patterns.size()) name += ", " + to_string(role.patterns[pattern]);
    module.line("");
    module.note(accepts.bit(bit), name);
}

void print_accepts(Module& module, const Automaton& automaton, Role& role) {
    const std::size_t offset = role.passes_byte ? 8 : 0;
    const Sums accepts{{"accepts", role.output_width() - offset}};
    std::vector<Drive> drives;
    for (const auto& [source, accept] : automaton.reports)
        drives.push_back({source, accept_bit(accept, role), condition_for(accept.where)});

    module.section("The accepts.");
    for (std::size_t bit = 0; bit < role.accept_bits.values().size(); ++bit)
        describe_accept(module, role, accepts, bit);
    declare(module, accepts);
    print_plane(module, accepts, drives);
    for (std::size_t word = 0; word < accepts.bank.words(); ++word)
        module.line("assign out_data_o[{} +: {}] = {};", offset + word * word_bits,
                    accepts.bank.width(word), accepts.used_bits(word));
}

void print_stepper(Module& module, const Role& role, unsigned lead) {
    module.line("logic clear, lead_first;");
    module.declare("symbol, lead_byte, taken_byte", 8);
    module.declare("starts", 2);
    module.declare("steps", lead + 1);
    if (role.guards > 0) module.declare("guards", role.guards);
    module.line("wire step = steps[{}];", lead);
    module.cell("fyke_stepper", "stepper",
                {{"Width", std::to_string(8 + role.guards)}, {"Lead", std::to_string(lead)}},
                {{"clk_i", "clk_i"},
                 {"rst_i", "rst_i"},
                 {"in_valid_i", "in_valid_i"},
                 {"in_ready_o", "in_ready_o"},
                 {"in_data_i", "in_data_i"},
                 {"in_marks_i", "in_marks_i"},
                 {"step_o", "steps"},
                 {"lead_byte_o", "lead_byte"},
                 {"lead_first_o", "lead_first"},
                 {"data_o", role.guards > 0 ? "{guards, symbol}" : "symbol"},
                 {"starts_o", "starts"},
                 {"clear_o", "clear"},
                 {"out_valid_o", "out_valid_o"},
                 {"out_ready_i", "out_ready_i"},
                 {"out_byte_o", "taken_byte"},
                 {"out_marks_o", "out_marks_o"}});
    if (role.passes_byte) module.line("assign out_data_o[7:0] = taken_byte;");
    module.line(
        "wire unused = ^{{clear, step, steps, symbol, starts, lead_byte, lead_first, "
        "taken_byte{}}};",
        role.guards > 0 ? ", guards" : "");
}

}  // namespace

std::size_t Role::output_width() const {
    return std::max<std::size_t>(accept_bits.values().size(), 1) + (passes_byte ? 8 : 0);
}

Module open_automaton(const Automaton& automaton, Role& role) {
    // In the order of their sources, so that a word of accepts reads few words of states.
    std::vector<Report> reports = automaton.reports;
    std::ranges::sort(reports);
    for (const Report& report : reports) accept_bit(report.accept, role);

    std::vector<std::string> ports{
        "input  logic clk_i, rst_i", "input  logic in_valid_i, output logic in_ready_o",
        fmt::format("input  logic [{}:0] in_data_i, input logic [3:0] in_marks_i", role.guards + 7),
        "output logic out_valid_o, input logic out_ready_i",
        fmt::format("output logic [{}:0] out_data_o, output logic [3:0] out_marks_o",
                    role.output_width() - 1)};
    ports.insert(ports.end(), automaton.more_ports.begin(), automaton.more_ports.end());
    Module module(role.module, automaton.header, ports);
    print_stepper(module, role, automaton.lead);

    module.section(
        "A bit for each one-hot state: it is active; may take this byte; is active next.");
    declare(module, automaton.q());
    declare(module, automaton.enabled());
    declare(module, automaton.d());
    return module;
}

void print_byte_transitions(Module& module, const Automaton& automaton, std::span<const Tap> taps,
                            std::span<const ByteSet> sets, Decoding decoding) {
    const Bank takes{"takes", taps.size()};
    declare(module, takes);
    for (std::size_t word = 0; word < takes.words(); ++word)
        module.line("assign {} = {} & {};", automaton.d().word(word),
                    automaton.enabled().used_bits(word), takes.word(word));
    print_decoder(module, takes, taps, sets, decoding);
}

void close_automaton(Module module, const Automaton& automaton, Role& role, Circuit& circuit) {
    if (!automaton.states.empty()) {
        print_enables(module, automaton);
        print_flip_flops(module, automaton);
    }
    print_accepts(module, automaton, role);
    std::move(module).add_to(circuit);
}

}  // namespace fyke
