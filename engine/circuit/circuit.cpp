#include "engine/circuit/circuit.h"

#include <algorithm>

#include "engine/circuit/architectures.h"
#include "engine/circuit/chain.h"

namespace fyke {
namespace {

ChainStage stack(std::string name, std::string_view purpose, std::size_t width,
                 std::size_t longest) {
    return {
        .module = "fyke_stack",
        .name = std::move(name),
        .purpose = purpose,
        .output_width = width,
        .parameters = {{"Width", std::to_string(width)}, {"LongestJob", std::to_string(longest)}}};
}

ChainStage guards(const LookAheadWiring& wiring) {
    const std::size_t count = wiring.negative.size();
    std::vector<std::uint32_t> negative;
    for (std::uint32_t index = 0; index < count; ++index)
        if (wiring.negative[index]) negative.push_back(index);
    return {
        .module = "fyke_guards",
        .name = "guarded",
        .purpose = "Each byte gets a bit for each look-ahead: whether it is satisfied there.",
        .output_width = 8 + count,
        .parameters = {{"Guards", std::to_string(count)},
                       {"Lag", std::to_string(wiring.lag)},
                       {"Negative", fmt::format("{}'h{}", count, hex_digits(count, negative))}}};
}

ChainStage matcher_a(const auto& plan, Circuit& circuit) {
    // There is one SRAM, and it is B's.
    Role role{
        .module = "fyke_matcher_a", .passes_byte = true, .on_chip_dfa_states = max_dfa_states};
    for (std::uint32_t delay = 0; delay <= plan.wiring.lag; ++delay)
        for (std::uint32_t guard = 0; guard < plan.wiring.negative.size(); ++guard)
            role.accept_bits({guard, delay});
    print_plan(plan.a, role, circuit);
    return {.module = role.module,
            .name = "a",
            .purpose = "Matcher A has the look-aheads reversed, and so finds where they start.",
            .output_width = role.output_width(),
            .is_cell = false};
}

void name_accept_bits(const Role& role, Circuit& circuit) {
    for (const auto& [pattern, delay] : role.accept_bits.values())
        circuit.accept_bits.push_back({.accepts = {{.pattern = pattern, .delay = delay}}});
    if (circuit.accept_bits.empty()) circuit.accept_bits.emplace_back();
}

ChainStage matcher_b(const auto& plan, const PatternSet& set, const CircuitOptions& options,
                     Circuit& circuit) {
    Role role{.module = "fyke_matcher_b",
              .patterns = set.patterns,
              .guards = plan.wiring.negative.size(),
              .on_chip_dfa_states = options.on_chip_dfa_states};
    print_plan(plan.b, role, circuit);
    name_accept_bits(role, circuit);
    return {.module = role.module,
            .name = "b",
            .purpose = "Matcher B has the patterns.",
            .output_width = role.output_width(),
            .is_cell = false,
            .has_sram_port = circuit.sram.has_value()};
}

Circuit without_files(const auto& planned, const CircuitOptions& options) {
    return {.placements = planned.placements,
            .longest_job = options.longest_job,
            .form = planned.plan.wiring.form,
            .empty_matches = planned.plan.wiring.empty_matches,
            .states = planned.states};
}

// The two forms are in engine/plan/look_ahead.h.
Circuit wrapped(const auto& planned, const PatternSet& set, const CircuitOptions& options) {
    Circuit circuit = without_files(planned, options);
    const LookAheadWiring& wiring = planned.plan.wiring;
    const bool looks_ahead = !wiring.negative.empty();
    const bool finds_starts = wiring.form == LookAheadForm::starts;

    std::vector<ChainStage> stages;
    const auto restore_order = [&] {
        stages.push_back(stack("restored", "Back to the job's own order.",
                               stages.back().output_width, options.longest_job));
    };
    if (looks_ahead || finds_starts)
        stages.push_back(stack("reversed", "From last byte to first.", 8, options.longest_job));
    if (looks_ahead) {
        stages.push_back(matcher_a(planned.plan, circuit));
        stages.push_back(guards(wiring));
        if (!finds_starts) restore_order();
    }
    stages.push_back(matcher_b(planned.plan, set, options, circuit));
    if (finds_starts) restore_order();
    print_chain(stages, circuit);
    return circuit;
}

std::size_t states_in_units(const NfaSplitPlan& plan) {
    std::size_t states = 0;
    for (const NfaSplitPlan::Unit& unit : plan.units) states += unit.states.size();
    return states;
}

Circuit split_circuit(const PatternSet& set, const CircuitOptions& options) {
    const auto planned = plan_nfa_split_set(set.patterns, options.plan);
    Circuit circuit = wrapped(planned, set, options);
    circuit.deterministic_states = states_in_units(planned.plan.b);
    return circuit;
}

// A look-ahead's answers would leave the array at clocks that depend on what is loaded, so the
// fixed circuit has no stacks around it.
Circuit systolic_circuit(const PatternSet& set, CircuitOptions options) {
    options.plan.form = LookAheadForm::ends;
    options.plan.systolic_look_aheads = 0;
    const std::size_t cells = std::max<std::size_t>(options.plan.cells, 2);
    const auto planned = plan_systolic_set(set.patterns, options.plan);
    Circuit circuit = without_files(planned, options);
    load_plan(planned.plan.b, cells, circuit);
    const ChainStage array{.module = "fyke_systolic_array",
                           .name = "array",
                           .purpose = "The patterns are loaded at run time.",
                           .output_width = cells,
                           .parameters = {{"Cells", std::to_string(cells)}},
                           .has_load_port = true};
    print_chain({&array, 1}, circuit);
    return circuit;
}

Circuit fitted_circuit(const PatternSet& set, const CircuitOptions& options) {
    Fit fit = fit_patterns(set, options.fit, options.plan.units);
    Circuit circuit{.tables = fit.tables,
                    .placements = std::move(fit.placements),
                    .longest_job = options.longest_job,
                    .empty_matches = std::move(fit.empty_matches),
                    .states = fit.states,
                    .deterministic_states = states_in_units(fit.plan.nfa),
                    .fit = std::move(fit.report)};
    Role role{.module = "fyke_matcher_b", .patterns = set.patterns};
    print_plan(fit.plan, role, circuit);
    name_accept_bits(role, circuit);
    const ChainStage regexes{.module = role.module,
                             .name = "b",
                             .purpose = "The regexes. The literals are in the shell's tables.",
                             .output_width = role.output_width(),
                             .is_cell = false};
    print_chain({&regexes, 1}, circuit);
    load_literals(set, circuit);
    for (PatternId id = 0; id < set.patterns.size(); ++id)
        if (circuit.placements[id].fidelity == Fidelity::declined) circuit.fit->patterns[id] = {};
    return circuit;
}

}  // namespace

Circuit make_circuit(const PatternSet& set, Architecture architecture,
                     const CircuitOptions& options) {
    switch (architecture) {
        case Architecture::bitparallel:
            return wrapped(plan_bit_parallel_set(set.patterns, options.plan), set, options);
        case Architecture::clark: {
            CircuitOptions no_units = options;
            no_units.plan.units = 0;
            return split_circuit(set, no_units);
        }
        case Architecture::nfa_split: return split_circuit(set, options);
        case Architecture::mnfau:
            return wrapped(plan_mnfau_set(set.patterns, options.plan), set, options);
        case Architecture::fitted: return fitted_circuit(set, options);
        case Architecture::systolic: break;
    }
    return systolic_circuit(set, options);
}

void load_literals(const PatternSet& set, Circuit& circuit) {
    if (!circuit.tables) return;
    std::vector<PatternId> gates;
    for (const auto& [literal, regex] : set.gates.value_or(std::vector<Gate>{}))
        if (circuit.placements[regex].fidelity != Fidelity::declined) gates.push_back(literal);
    LiteralPlan plan = plan_literals(set.patterns, set.groups, gates, *circuit.tables);

    for (PatternId id = 0; id < set.patterns.size(); ++id)
        if (set.patterns[id].kind == Pattern::Kind::literal)
            circuit.placements[id] = {Fidelity::declined, "the circuit's tables are full"};
    for (const LiteralPlan::Window& window : plan.windows) circuit.placements[window.pattern] = {};
    circuit.literals = LiteralIndex(set, plan);
    circuit.load_words = std::move(plan.load_words);
}

bool append_hits(const Circuit& circuit, const Job& job, std::uint32_t bit, std::uint32_t beat,
                 std::vector<Hit>& hits) {
    if (bit >= circuit.accept_bits.size()) return false;
    const auto& [accepts, skew] = circuit.accept_bits[bit];
    const auto size = static_cast<std::int64_t>(job.bytes.size());
    const bool finds_starts = circuit.form == LookAheadForm::starts;
    const std::int64_t consumed = finds_starts ? size - beat : std::int64_t{beat} + 1 - skew;
    if (consumed < 1 || consumed > size) return false;

    const Places here = consumed == size ? place::edge(job.ends_buffer) : place::inside;
    for (const Accept& accept : accepts) {
        const std::int64_t end = consumed - accept.delay;
        if (end < 0) return false;
        if ((accept.where & here) != 0)
            hits.push_back({job.tag, accept.pattern,
                            static_cast<std::uint32_t>(finds_starts ? size - end : end)});
    }
    return !accepts.empty();
}

void append_empty_hits(const Circuit& circuit, const Job& job, std::vector<Hit>& hits) {
    const auto size = static_cast<std::uint32_t>(job.bytes.size());
    const bool finds_starts = circuit.form == LookAheadForm::starts;
    const bool first_edge = finds_starts ? job.ends_buffer : job.starts_buffer;
    const bool last_edge = finds_starts ? job.starts_buffer : job.ends_buffer;
    for (const EmptyMatch& match : circuit.empty_matches)
        if (is_hit(match, size, first_edge, last_edge))
            hits.push_back({job.tag, match.pattern, finds_starts ? size : 0});
}

}  // namespace fyke
