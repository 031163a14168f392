// `fyke hw report`: what the circuit for some patterns takes on an FPGA.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "daemon/commands/hw.h"
#include "daemon/commands/hw_report_fit.h"
#include "daemon/devices/synthesis.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

struct Figure {
    std::string_view key;
    std::string_view label;
    std::string value;  // Empty if there is none.
};

struct Column {
    Architecture architecture;
    std::vector<Figure> figures;
    std::string more{};  // The tables that follow the figures.
    std::string json{};
};

void add_resources(std::vector<Figure>& figures, const std::array<std::string_view, 3>& keys,
                   std::string_view label, const Resources& used) {
    figures.push_back({keys[0], label, std::to_string(used.luts)});
    figures.push_back({keys[1], "  flip-flops", std::to_string(used.ffs)});
    figures.push_back({keys[2], "  block RAM, Kbit", std::to_string(used.bram_kbit)});
}

std::vector<Figure> figures_of(const Design& design, std::size_t lanes) {
    const Circuit& circuit = design.circuit;
    const auto text = [](auto number) { return std::to_string(number); };
    const auto count = [&](Fidelity fidelity) {
        return text(std::ranges::count(circuit.placements, fidelity, &Placement::fidelity));
    };
    const bool is_array = design.architecture == Architecture::systolic;
    const std::size_t cells = is_array ? circuit.accept_bits.size() : 0;
    std::vector<Figure> figures{
        {"exact", "patterns exact", count(Fidelity::exact)},
        {"superset", "  superset", count(Fidelity::superset)},
        {"declined", "  declined", count(Fidelity::declined)},
        {"states", "states", text(circuit.states)},
        {"deterministic_states", "  deterministic", text(circuit.deterministic_states)},
        {"cells", "systolic cells", cells > 0 ? text(cells) : ""},
        {"lanes", "lanes", text(lanes)},
    };
    if (!circuit.fit) return figures;
    figures.insert(figures.begin() + 2, {"relaxed", "    to fit", text(circuit.fit->relaxed)});
    add_resources(figures, {"estimated_luts", "estimated_ffs", "estimated_bram_kbit"},
                  "estimated LUTs in all", circuit.fit->estimate.whole);
    return figures;
}

void add_routing(std::vector<Figure>& figures, const std::optional<Routed>& routed,
                 const RoutedPart& part) {
    figures.push_back(
        {"clock_mhz", "clock, MHz", routed ? fmt::format("{:.1f}", routed->clock_mhz) : ""});
    if (part.pack.command.empty()) return;
    figures.push_back({"bitstream_bytes", "bitstream, bytes",
                       routed ? std::to_string(routed->bitstream_bytes.value_or(0)) : ""});
}

// Gives what the whole circuit takes.
Result<Resources> add_synthesis(std::vector<Figure>& figures, const Design& design,
                                const Family& family, const SynthesisOptions& options) {
    const auto found = synthesise(design, family, options);
    clear_status();
    if (!found) return fail(found.error());
    const auto& sram = design.circuit.sram;
    add_resources(figures, {"luts", "ffs", "bram_kbit"}, "matcher LUTs", found->matcher);
    figures.push_back(
        {"sram_words", "  external SRAM, words", std::to_string(sram ? sram->words : 0)});
    if (options.has_shell) {
        add_resources(figures, {"shell_luts", "shell_ffs", "shell_bram_kbit"}, "shell LUTs",
                      found->shell);
        add_resources(figures, {"total_luts", "total_ffs", "total_bram_kbit"}, "LUTs in all",
                      found->whole);
    }
    figures.push_back({"longest_path", "longest path, cells", std::to_string(found->longest_path)});
    if (family.routed_part == nullptr) return found->whole;

    add_routing(figures, found->routed, *family.routed_part);
    if (!found->routed)
        log_warning(fmt::format("the {} circuit does not fit an {}, so it has no clock rate",
                                name_of(design.architecture), family.routed_part->name));
    return found->whole;
}

SynthesisOptions synthesis_options(const Invocation& call, Architecture architecture,
                                   std::size_t lanes) {
    return {.has_shell = !call.has("--no-shell"),
            .lanes = architecture == Architecture::fitted ? 1 : lanes,
            .folder = call.has("-o") ? fmt::format("{}/{}", call.value("-o"), name_of(architecture))
                                     : ""};
}

// The smallest array that holds what the default one would, so that it compares with the others.
std::size_t cells_filled(const PatternSet& set) {
    return plan_systolic_set(set.patterns, {.systolic_look_aheads = 0}).plan.b.cells.size();
}

void write_figures(JsonWriter& json, const Column& column, const Family& family) {
    json.member("arch", name_of(column.architecture)).member("family", family.name);
    for (const Figure& figure : column.figures)
        json.member(figure.key, RawJson{figure.value.empty() ? "null" : figure.value});
}

Result<Column> measure(const Invocation& call, const PatternSet& set, Architecture architecture,
                       const CircuitOptions& options, const Family& family) {
    const auto design = make_design(set, architecture, options);
    if (!design) return fail(design.error());
    const Circuit& circuit = design->circuit;
    const auto& [part, lanes] = options.fit;
    Column column{architecture, figures_of(*design, lanes)};
    const Result<Resources> whole =
        call.has("--estimate") && circuit.fit
            ? circuit.fit->estimate.whole
            : add_synthesis(column.figures, *design, family,
                            synthesis_options(call, architecture, lanes));
    if (!whole) return fail(whole.error());
    const bool has_part = (circuit.fit || call.has("--part")) && !call.has("--no-shell");
    if (has_part && family.name == part.family && peak_share(*whole, part.budget()) > 1)
        log_warning(fmt::format("the circuit takes {:.0f}% of the room in {}",
                                100 * peak_share(*whole, part.budget()), part.name));
    // Another family's LUTs and blocks say little about the known parts.
    const Resources& in_parts =
        circuit.fit && family.name != part.family ? circuit.fit->estimate.whole : *whole;
    if (call.has("--json")) {
        JsonWriter json;
        write_figures(json.start_object(), column, family);
        if (has_part) write_parts(json.member("part", part.name), circuit, in_parts, lanes);
        if (circuit.fit) write_patterns(json, set, circuit);
        column.json = json.end_object().text() + '\n';
        return column;
    }
    if (!has_part) return column;
    column.more = (circuit.fit ? homes_as_table(set, circuit, lanes) : "") +
                  parts_as_table(circuit, in_parts, lanes);
    if (call.has("--each")) column.more += patterns_as_table(set, circuit);
    return column;
}

std::string as_table(std::span<const Column> columns, const Family& family) {
    std::string text = fmt::format("{:<22}", family.name);
    for (const Column& column : columns)
        text += fmt::format("{:>13}", name_of(column.architecture));
    for (std::size_t row = 0; row < columns.front().figures.size(); ++row) {
        text += fmt::format("\n{:<22}", columns.front().figures[row].label);
        for (const Column& column : columns) {
            const std::string& value = column.figures[row].value;
            text += fmt::format("{:>13}", value.empty() ? "-" : value);
        }
    }
    return text + "\n" + columns.front().more;
}

// The one that was named, or else those of the papers that can report in this form.
Result<std::vector<Architecture>> architectures_for(std::string_view name, LookAheadForm form) {
    using enum Architecture;
    if (!name.empty())
        return find_architecture(name).map([](Architecture one) { return std::vector{one}; });
    if (form == LookAheadForm::starts) return std::vector{bitparallel, clark, nfa_split, mnfau};
    return std::vector{bitparallel, clark, nfa_split, mnfau, systolic};
}

Result<void> check_report_flags(const Invocation& call) {
    if (call.has("--family") && call.has("--part"))
        return fail("a --part has its own family, so give no --family");
    if (call.has("-o") && call.value("-o").empty()) return fail("-o needs the name of a folder");
    if (call.has("--estimate") && (call.has("-o") || call.has("--no-shell")))
        return fail("--estimate runs no Yosys, so give neither -o nor --no-shell");
    if (call.has("--each") && call.has("--no-shell"))
        return fail("--each counts the shell's share too, so give no --no-shell");
    return {};
}

Result<Family> family_for(const Invocation& call, const Part& part) {
    if (!call.has("--family")) return find_family(part.family);
    auto family = find_family(call.value("--family"));
    if (!family || family->name == part.family || !call.has("--estimate")) return family;
    log_warning(
        fmt::format("--estimate has the prices of {}, so it ignores --family", part.family));
    return find_family(part.family);
}

ExitStatus report(const Invocation& call) {
    const auto input = read_hw_input(call);
    if (!input) return ExitStatus::cannot_run;
    auto options = read_circuit_options(call, input->architecture, input->options);
    if (!options) return cannot_run(options.error());
    if (const auto checked = check_report_flags(call); !checked) return cannot_run(checked.error());
    const auto family = family_for(call, options->fit.part);
    if (!family) return cannot_run(family.error());
    const auto architectures = architectures_for(input->architecture, options->plan.form);
    if (!architectures) return cannot_run(architectures.error());
    if (architectures->back() != Architecture::fitted &&
        (call.has("--estimate") || call.has("--each")))
        return cannot_run("--estimate and --each are for --arch auto");
    if (!call.has("--cells") && architectures->back() == Architecture::systolic)
        options->plan.cells = cells_filled(input->set);

    std::vector<Column> columns;
    for (const Architecture architecture : *architectures) {
        auto column = measure(call, input->set, architecture, *options, *family);
        if (!column) return cannot_run(column.error());
        columns.push_back(std::move(*column));
    }
    std::string text = call.has("--json") ? "" : as_table(columns, *family);
    for (const Column& column : columns) text += column.json;
    if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
        return cannot_run("cannot write the report: " + system_error_text());
    return input->is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command hw_report_command() {
    return {
        .name = "hw report",
        .summary = "Synthesise the circuit with Yosys, and print what it takes on an FPGA",
        .examples =
            "fyke hw report -R rules --family xc7\n"
            "fyke hw report -R rules --arch auto --part xc7a100t --estimate --each\n"
            "fyke hw report patterns.pcre --arch nfa-split --family ecp5 -o routed",
        .flags = with_hw_flags({
            {"--family", "NAME",
             "xc4v, xc5v, xc6v, xc7 (the default), xcup; or ice40 or ecp5, which are routed too"},
            {"--no-shell", "", "Measure one matcher alone, and so its own clock rate"},
            {"-o,--output", "DIR", "Keep the RTL, nextpnr's log and the bitstream in DIR/ARCH"},
            {"--estimate", "", "For --arch auto: give the cost model's figures, and run no Yosys"},
            {"--each", "", "For --arch auto: list where each pattern went, and what it costs"},
            {"--json", "", "Print an object on a line for each architecture"},
        }),
        .run = report};
}

}  // namespace fyke
