#include "daemon/commands/hw_report_fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "engine/base/text.h"
#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// That of the PCIe core's streams. No circuit has been timed on these parts.
constexpr std::size_t projected_mhz = 125;

constexpr std::string_view home_names[] = {"software", "filter", "one-hot", "unit"};
constexpr std::string_view fidelity_words[] = {"exact", "superset", "declined"};

std::string_view home_name(Home home) { return home_names[static_cast<std::size_t>(home)]; }

std::string_view fidelity_word(const Placement& placement) {
    return fidelity_words[static_cast<std::size_t>(placement.fidelity)];
}

std::size_t lanes_fed(const Circuit& circuit) {
    return circuit.tables ? most_literal_lanes : most_lanes;
}

double projected_gbits(const Circuit& circuit, std::size_t lanes) {
    const std::size_t bytes =
        std::min(lanes, lanes_fed(circuit)) * (circuit.tables ? lane_bytes : 1);
    return static_cast<double>(bytes * 8 * projected_mhz) / 1000;
}

// The lanes of a literal stage share one copy of the automata, and an external SRAM serves one
// lane.
std::size_t lanes_held(const Part& part, const Circuit& circuit, const Resources& whole,
                       std::size_t lanes) {
    if (circuit.tables) return literal_lanes_within(part, whole, *circuit.tables, lanes);
    return std::min(lanes_within(part.budget(), whole, lanes), circuit.sram ? 1 : SIZE_MAX);
}

}  // namespace

std::string homes_as_table(const PatternSet& set, const Circuit& circuit, std::size_t lanes) {
    std::string text = fmt::format("\n{:<22}{:>10}{:>10}{:>10}{:>12}{:>10}\n", "estimate",
                                   "literals", "regexes", "LUTs", "flip-flops", "Kbit");
    for (const Home home : {Home::filter, Home::one_hot, Home::unit, Home::software}) {
        std::size_t literals = 0;
        std::size_t regexes = 0;
        Cost cost;
        if (home == Home::filter && circuit.tables)
            cost = cost_of_literal_stage(*circuit.tables, lanes);
        for (PatternId id = 0; id < set.patterns.size(); ++id) {
            if (circuit.fit->patterns[id].home != home) continue;
            ++(set.patterns[id].kind == Pattern::Kind::literal ? literals : regexes);
            cost = cost + circuit.fit->patterns[id].cost;
        }
        text += fmt::format("  {:<20}{:>10}{:>10}{:>10.0f}{:>12.0f}{:>10.0f}\n", home_name(home),
                            literals, regexes, cost.luts, cost.ffs, cost.bram_kbit);
    }
    return text;
}

std::string patterns_as_table(const PatternSet& set, const Circuit& circuit) {
    std::vector<PatternId> ids(set.patterns.size());
    std::iota(ids.begin(), ids.end(), PatternId{0});
    std::ranges::stable_sort(ids, std::greater{},
                             [&](PatternId id) { return circuit.fit->patterns[id].cost.luts; });
    std::string text = "\n    LUTs    Kbit  states  repeats  home      compiled  pattern\n";
    for (const PatternId id : ids) {
        const PatternFit& fit = circuit.fit->patterns[id];
        const Placement& placement = circuit.placements[id];
        text += fmt::format("{:>8.1f}{:>8.2f}{:>8}{:>9}  {:<10}{:<10}{}{}{}\n", fit.cost.luts,
                            fit.cost.bram_kbit, fit.states, fit.counters + fit.shift_registers,
                            home_name(fit.home), fidelity_word(placement),
                            printable(to_string(set.patterns[id])),
                            placement.reason.empty() ? "" : "  ", placement.reason);
    }
    return text;
}

void write_patterns(JsonWriter& json, const PatternSet& set, const Circuit& circuit) {
    json.key("patterns").start_array();
    for (PatternId id = 0; id < set.patterns.size(); ++id) {
        const PatternFit& fit = circuit.fit->patterns[id];
        json.start_object().member("source", to_string(set.patterns[id]));
        json.member("home", home_name(fit.home));
        json.member("compiled", fidelity_word(circuit.placements[id]));
        json.member("reason", circuit.placements[id].reason).member("states", fit.states);
        json.member("counters", fit.counters).member("shift_registers", fit.shift_registers);
        json.member("luts", RawJson{fmt::format("{:.1f}", fit.cost.luts)});
        json.member("ffs", RawJson{fmt::format("{:.1f}", fit.cost.ffs)});
        json.member("bram_kbit", RawJson{fmt::format("{:.2f}", fit.cost.bram_kbit)}).end_object();
    }
    json.end_array();
}

std::string parts_as_table(const Circuit& circuit, const Resources& whole, std::size_t lanes) {
    std::string text = fmt::format("\n{:<22}{:>10}{:>10}{:>10}{:>12}\n", "room in a part", "LUTs",
                                   "Kbit", "lanes", "Gbit/s");
    for (const Part& part : known_parts) {
        const std::size_t held = lanes_held(part, circuit, whole, lanes);
        text += fmt::format("  {:<20}{:>10}{:>10}{:>10}{:>12.1f}\n", part.name, part.budget().luts,
                            part.budget().bram_kbit, held, projected_gbits(circuit, held));
    }
    return text + fmt::format(
                      "Gbit/s is a projection: {} a clock in each of up to {} lanes, at {} "
                      "MHz.\n",
                      circuit.tables ? "8 bytes" : "a byte", lanes_fed(circuit), projected_mhz);
}

void write_parts(JsonWriter& json, const Circuit& circuit, const Resources& whole,
                 std::size_t lanes) {
    json.member("projected_mhz", projected_mhz).key("parts").start_array();
    for (const Part& part : known_parts) {
        const std::size_t held = lanes_held(part, circuit, whole, lanes);
        json.start_object().member("part", part.name).member("lanes", held);
        json.member("projected_gbit_s",
                    RawJson{fmt::format("{:.1f}", projected_gbits(circuit, held))});
        json.end_object();
    }
    json.end_array();
}

}  // namespace fyke
