// What `--arch auto` adds to an NFA Split module: repeats that count.
#include <algorithm>
#include <map>

#include "engine/circuit/architectures.h"

namespace fyke {
namespace {

// The signals around one repeat.
struct RepeatWires {
    std::string name;
    std::string enabled;
    std::string in_run;
    std::string active;
};

void print_counter(Module& module, const RepeatPlan& repeat, const RepeatWires& wires) {
    module.cell("fyke_repeat", "u_" + wires.name,
                {{"Least", std::to_string(repeat.min)},
                 {"Most", std::to_string(repeat.max == unbounded ? 0 : repeat.max)}},
                {{"clk_i", "clk_i"},
                 {"clear_i", "clear"},
                 {"step_i", "step"},
                 {"enabled_i", wires.enabled},
                 {"in_run_i", wires.in_run},
                 {"active_i", wires.active},
                 {"active_o", wires.name}});
}

}  // namespace

void print_counted_transitions(Module& module, const Automaton& automaton, const Bank& takes,
                               const MixedPlan& plan) {
    const auto& flip_flops = plan.nfa.flip_flops;
    std::vector<std::uint64_t> counted(takes.words());
    std::vector<std::string> terms(takes.words());
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::string> runs;  // By line and length.
    for (const RepeatPlan& repeat : plan.repeats) {
        const auto flip_flop =
            std::ranges::lower_bound(flip_flops, repeat.state, {}, &NfaSplitPlan::FlipFlop::state);
        const auto index = static_cast<std::size_t>(flip_flop - flip_flops.begin());
        const RepeatWires wires{fmt::format("repeat{}", repeat.state),
                                automaton.enabled().bit(index), takes[index].text(),
                                automaton.q()[index].text()};
        module.line("");
        module.line("logic {};", wires.name);
        module.note(
            fmt::format("state {}", repeat.state),
            fmt::format("{}{{{},{}}}", to_string(plan.nfa.decoder[flip_flop->line]), repeat.min,
                        repeat.max == unbounded ? "" : std::to_string(repeat.max)));
        if (repeat.kind == RepeatPlan::Kind::counter) {
            print_counter(module, repeat, wires);
        } else {
            const auto [run, is_new] =
                runs.try_emplace({flip_flop->line, repeat.min}, fmt::format("run{}", runs.size()));
            if (is_new) print_run_counter(module, run->second, repeat.min, wires.in_run);
            print_delay(module, "u_" + wires.name, repeat.min, repeat.max - repeat.min,
                        {wires.enabled, run->second, wires.in_run, wires.name});
        }
        const std::size_t word = index / word_bits;
        counted[word] |= bit_in_word(index);
        terms[word] += fmt::format(" | ({} ? {} : '0)", wires.name,
                                   hex_literal(takes.width(word), bit_in_word(index)));
    }

    module.section("A state takes its byte if it is enabled, or else follows its repeat.");
    for (std::size_t word = 0; word < takes.words(); ++word)
        module.line("assign {} = {} & {} & ~{}{};", automaton.d().word(word),
                    automaton.enabled().used_bits(word), takes.word(word),
                    hex_literal(takes.width(word), counted[word]), terms[word]);
}

}  // namespace fyke
