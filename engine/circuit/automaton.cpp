#include "engine/circuit/automaton.h"

#include <algorithm>
#include <map>

#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// How the states of one word are enabled: the first three all at once, as Shift-And does it.
struct Enables {
    std::uint64_t by_neighbour = 0;
    std::uint64_t by_itself = 0;
    std::uint64_t always = 0;
    std::uint64_t at_edge = 0;
    std::uint64_t at_cut = 0;
    std::vector<Drive> jumps{};
    std::map<std::uint32_t, std::uint64_t> guarded{};
};

Enables enables_of(const Automaton& automaton, std::size_t word) {
    const Bank q = automaton.q();
    Enables enables;
    for (std::size_t at = 0; at < q.width(word); ++at) {
        const std::size_t index = word * word_bits + at;
        const OneHotState& state = automaton.states[index];
        const std::uint64_t bit = bit_in_word(at);
        for (const std::uint32_t guard : state.guard) enables.guarded[guard] |= bit;
        if (state.start == place::anywhere) {
            enables.always |= bit;
        } else {
            if ((state.start & place::buffer_edge) != 0) enables.at_edge |= bit;
            if ((state.start & place::cut) != 0) enables.at_cut |= bit;
        }
        for (const Net& source : state.sources) {
            if (source == q[index])
                enables.by_itself |= bit;
            else if (at > 0 && source == q[index - 1])
                enables.by_neighbour |= bit;
            else
                enables.jumps.push_back({source, bit});
        }
    }
    return enables;
}

void print_word(Module& module, const Automaton& automaton, std::size_t word) {
    const Enables enables = enables_of(automaton, word);
    const std::size_t width = automaton.q().width(word);
    const std::string q = automaton.q().word(word);
    const std::string enabled = automaton.enabled().word(word);
    const auto mask = [&](std::uint64_t bits) { return hex_literal(width, bits); };

    std::string at_once = fmt::format("{} << 1 & {}", q, mask(enables.by_neighbour));
    if (enables.by_itself != 0) at_once += fmt::format(" | {} & {}", q, mask(enables.by_itself));
    if (enables.always != 0) at_once += " | " + mask(enables.always);

    module.line("");
    module.begin("always_comb");
    module.line("{} = {};", enabled, at_once);
    if (enables.at_edge != 0)
        module.line("if (starts[0]) {} |= {};", enabled, mask(enables.at_edge));
    if (enables.at_cut != 0) module.line("if (starts[1]) {} |= {};", enabled, mask(enables.at_cut));
    print_drives(module, enabled, width, enables.jumps);
    for (const auto& [guard, bits] : enables.guarded)
        module.line("if (!guards[{}]) {} &= ~{};", guard, enabled, mask(bits));
    module.end();
    module.line("always_ff @(posedge clk_i) if (clear) {0} <= '0; else if (step) {0} <= {1};", q,
                automaton.d().word(word));
}

std::string condition_for(Places where) {
    if (where == place::anywhere) return "";
    if (where == place::buffer_edge) return "out_marks_o[2]";
    return where == place::cut ? "out_marks_o[3]" : "out_marks_o[3:2] != 2'b00";
}

std::uint32_t accept_bit(const Accept& accept, Role& role) {
    return role.accept_bits({accept.pattern, accept.delay});
}

void describe_accept(Module& module, const Role& role, const Net& bit) {
    const auto [pattern, delay] = role.accept_bits.values()[bit.index];
    const std::string name = fmt::format("{} {}{}", role.passes_byte ? "look-ahead" : "pattern",
                                         pattern, delay > 0 ? fmt::format(", {} late", delay) : "");
    module.line("");
    module.note("bit " + bit.text(),
                role.passes_byte ? name : name + ", " + to_string(role.patterns[pattern]));
}

void print_accepts(Module& module, const Automaton& automaton, Role& role) {
    const std::size_t offset = role.passes_byte ? 8 : 0;
    const Bank accepts{"accepts", role.output_width() - offset};
    std::vector<std::vector<Drive>> drives(accepts.words());
    for (const auto& [source, accept] : automaton.reports) {
        const std::uint32_t bit = accept_bit(accept, role);
        drives[bit / word_bits].push_back({source, bit_in_word(bit), condition_for(accept.where)});
    }

    module.section("The accepts.");
    declare(module, accepts);
    for (std::size_t word = 0; word < accepts.words(); ++word) {
        const std::size_t first = word * word_bits;
        const std::size_t known = std::min(first + word_bits, role.accept_bits.values().size());
        for (std::size_t bit = first; bit < known; ++bit)
            describe_accept(module, role, accepts[bit]);
        module.begin("always_comb");
        module.line("{} = '0;", accepts.word(word));
        print_drives(module, accepts.word(word), accepts.width(word), drives[word]);
        module.end();
        module.line("assign out_data_o[{} +: {}] = {};", offset + first, accepts.width(word),
                    accepts.word(word));
    }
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
    for (const Bank& bank : {automaton.q(), automaton.enabled(), automaton.d()})
        declare(module, bank);
    return module;
}

void print_byte_transitions(Module& module, const Automaton& automaton, std::span<const Tap> taps,
                            std::span<const ByteSet> sets, Decoding decoding) {
    const Bank takes{"takes", taps.size()};
    declare(module, takes);
    for (std::size_t word = 0; word < takes.words(); ++word)
        module.line("assign {} = {} & {};", automaton.d().word(word),
                    automaton.enabled().word(word), takes.word(word));
    print_decoder(module, takes, taps, sets, decoding);
}

void close_automaton(Module module, const Automaton& automaton, Role& role, Circuit& circuit) {
    module.section("The transitions: from the state before, from itself, and then all others.");
    for (std::size_t word = 0; word < automaton.q().words(); ++word)
        print_word(module, automaton, word);
    print_accepts(module, automaton, role);
    std::move(module).add_to(circuit);
}

}  // namespace fyke
