// `fyke hw generate`: a circuit as a folder that needs nothing else of fyke's.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/card/board.h"
#include "daemon/card/saved_design.h"
#include "daemon/commands/hw.h"
#include "daemon/devices/bench.h"
#include "daemon/devices/circuit_folder.h"
#include "daemon/devices/design.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

void describe(const Design& design, const std::string& folder) {
    const auto count = [&](Fidelity fidelity) {
        return std::ranges::count(design.circuit.placements, fidelity, &Placement::fidelity);
    };
    log_info(fmt::format("patterns: {} exact, {} superset, {} declined", count(Fidelity::exact),
                         count(Fidelity::superset), count(Fidelity::declined)));
    if (count(Fidelity::declined) > 0)
        log_warning(fmt::format("{} patterns are not in the circuit; {}/manifest.json says why",
                                count(Fidelity::declined), folder));
    if (const auto& fit = design.circuit.fit)
        log_info(
            fmt::format("estimate: {} LUTs, {} flip-flops and {} Kbit of block RAM, with {} "
                        "regexes relaxed to fit",
                        fit->estimate.whole.luts, fit->estimate.whole.ffs,
                        fit->estimate.whole.bram_kbit, fit->relaxed));
    log_info(fmt::format("wrote the {} circuit to {}: {} states, identity {}",
                         name_of(design.architecture), folder, design.circuit.states,
                         design.identity.hex()));
}

ExitStatus generate(const Invocation& call) {
    const std::string folder = call.has("-o") ? call.value("-o") : "circuit";
    if (folder.empty()) return cannot_run("-o needs the name of a folder");
    std::optional<Board> board;
    if (call.has("--board")) {
        const auto found = find_board(call.value("--board"));
        if (!found) return cannot_run(found.error());
        board = *found;
    }
    // An earlier format's project would be left beside a circuit that it does not fit.
    if (const auto is_current = board_in(folder) ? check_format(folder) : Result<void>();
        !is_current)
        return cannot_run(is_current.error());
    const auto input = read_hw_input(call);
    if (!input) return ExitStatus::cannot_run;
    const auto options = read_circuit_options(call, input->architecture, input->options);
    if (!options) return cannot_run(options.error());
    if (call.has("--part") && input->architecture != name_of(Architecture::fitted))
        return cannot_run("only --arch auto fits a circuit to a --part");
    if (board && board->part != options->fit.part.name)
        return cannot_run(
            fmt::format("the {} has an {}, so give no other --part", board->name, board->part));
    const auto design = find_architecture(input->architecture).and_then([&](Architecture found) {
        return make_design(input->set, found, *options);
    });
    if (!design) return cannot_run(design.error());

    const auto project = board ? board_project(*board, *design) : std::vector<CircuitFile>{};
    if (!project) return cannot_run(project.error());

    std::vector<CircuitFile> files{{"manifest.json", design->manifest}};
    for (const auto& more : {design->files, make_bench(input->set, *design), *project})
        files.insert(files.end(), more.begin(), more.end());
    if (const auto saved = save_circuit(files, folder); !saved) return cannot_run(saved.error());
    describe(*design, folder);
    if (board)
        log_info(fmt::format("for a bitstream, run: vivado -mode batch -source {}/{}.tcl", folder,
                             board->name));
    return input->is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command hw_generate_command() {
    return {.name = "hw generate",
            .summary = "Write the circuit for some rules or regexes, with a test bench",
            .examples =
                "fyke hw generate -R rules -o circuit\n"
                "fyke hw generate -R rules --arch auto --board litefury -o circuit\n"
                "fyke hw generate -R rules --arch auto --part xc7a200t --lanes 2\n"
                "fyke hw generate patterns.pcre --arch mnfau --longest-job 1500 -o circuit",
            .flags = with_hw_flags({
                {"-o,--output", "DIR", "The folder to write (default: circuit)"},
                {"--board", "NAME", "Add a Vivado project and a udev rule for this card: litefury"},
            }),
            .run = generate};
}

}  // namespace fyke
