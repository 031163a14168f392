// `fyke hw report`: what the circuit for some patterns takes on an FPGA.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "daemon/commands/hw.h"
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
};

std::vector<Figure> figures_of(const Design& design, const Family& family, const Synthesis& found) {
    const Circuit& circuit = design.circuit;
    const auto text = [](auto number) { return std::to_string(number); };
    const auto count = [&](Fidelity fidelity) {
        return text(std::ranges::count(circuit.placements, fidelity, &Placement::fidelity));
    };
    const bool is_array = design.architecture == Architecture::systolic;
    std::vector<Figure> figures{
        {"exact", "patterns exact", count(Fidelity::exact)},
        {"superset", "  superset", count(Fidelity::superset)},
        {"declined", "  declined", count(Fidelity::declined)},
        {"states", "states", text(circuit.states)},
        {"deterministic_states", "  deterministic", text(circuit.deterministic_states)},
        {"cells", "systolic cells", is_array ? text(circuit.accept_bits.size()) : ""},
        {"luts", "matcher LUTs", text(found.matcher.luts)},
        {"ffs", "  flip-flops", text(found.matcher.ffs)},
        {"bram_kbit", "  block RAM, Kbit", text(found.matcher.bram_kbit)},
        {"sram_words", "  external SRAM, words", text(circuit.sram ? circuit.sram->words : 0)},
        {"shell_luts", "shell LUTs", text(found.shell.luts)},
        {"shell_ffs", "  flip-flops", text(found.shell.ffs)},
        {"shell_bram_kbit", "  block RAM, Kbit", text(found.shell.bram_kbit)},
    };
    if (family.is_routed)
        figures.push_back({"clock_mhz", "clock, MHz",
                           found.clock_mhz ? fmt::format("{:.1f}", *found.clock_mhz) : ""});
    return figures;
}

// The smallest array that holds what the default one would, so that it compares with the others.
std::size_t cells_filled(const PatternSet& set, const CircuitOptions& options) {
    const std::vector<AcceptBit> bits =
        make_circuit(set, Architecture::systolic, options).accept_bits;
    const auto last = std::find_if(bits.rbegin(), bits.rend(),
                                   [](const AcceptBit& bit) { return !bit.accepts.empty(); });
    return static_cast<std::size_t>(bits.rend() - last);
}

Result<Column> measure(const PatternSet& set, Architecture architecture,
                       const CircuitOptions& options, const Family& family) {
    const auto design = make_design(set, architecture, options);
    if (!design) return fail(design.error());
    const auto found = synthesise(*design, family);
    clear_status();
    if (!found) return fail(found.error());
    if (family.is_routed && !found->clock_mhz)
        log_warning(fmt::format("the {} circuit does not fit an {}, so it has no clock rate",
                                name_of(architecture), routed_part));
    return Column{architecture, figures_of(*design, family, *found)};
}

std::string as_json(std::span<const Column> columns, const Family& family) {
    std::string text;
    for (const Column& column : columns) {
        text += fmt::format(R"({{"arch":"{}","family":"{}")", name_of(column.architecture),
                            family.name);
        for (const Figure& figure : column.figures)
            text += fmt::format(R"(,"{}":{})", figure.key,
                                figure.value.empty() ? "null" : figure.value);
        text += "}\n";
    }
    return text;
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
    return text + "\n";
}

// The one that was named, or else all that can report in this form.
Result<std::vector<Architecture>> architectures_for(std::string_view name, LookAheadForm form) {
    const auto can_report = [&](Architecture architecture) {
        return form == LookAheadForm::ends || architecture != Architecture::systolic;
    };
    std::vector<Architecture> chosen;
    for (const std::string_view known : architecture_names) {
        const auto architecture = find_architecture(name.empty() ? known : name);
        if (!architecture) return fail(architecture.error());
        if (name_of(*architecture) == known && can_report(*architecture))
            chosen.push_back(*architecture);
    }
    if (chosen.empty()) return fail(fmt::format("a {} circuit cannot report starts", name));
    return chosen;
}

ExitStatus report(const Invocation& call) {
    const auto family = find_family(call.has("--family") ? call.value("--family") : "xc7");
    if (!family) return cannot_run(family.error());
    auto options = read_circuit_options(call);
    if (!options) return cannot_run(options.error());
    const auto input = read_hw_input(call);
    if (!input) return ExitStatus::cannot_run;
    const auto architectures = architectures_for(input->architecture, options->plan.form);
    if (!architectures) return cannot_run(architectures.error());
    if (!call.has("--cells")) options->plan.cells = cells_filled(input->set, *options);

    std::vector<Column> columns;
    for (const Architecture architecture : *architectures) {
        auto column = measure(input->set, architecture, *options, *family);
        if (!column) return cannot_run(column.error());
        columns.push_back(std::move(*column));
    }
    const std::string text = (call.has("--json") ? as_json : as_table)(columns, *family);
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
            "fyke hw report patterns.pcre --arch nfa-split --family ice40 --longest-job 1500",
        .flags = with_hw_flags({
            {"--family", "NAME", "xc4v, xc5v, xc6v, xc7 (the default), or ice40 with its clock"},
            {"--json", "", "Print an object on a line for each architecture"},
        }),
        .run = report};
}

}  // namespace fyke
