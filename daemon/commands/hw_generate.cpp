// `fyke hw generate`: a circuit as a folder that needs nothing else of fyke's.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/commands/hw.h"
#include "daemon/devices/bench.h"
#include "daemon/devices/design.h"
#include "daemon/devices/wire.h"
#include "daemon/system/log.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

Result<CircuitOptions> read_options(const Invocation& call) {
    CircuitOptions options;
    if (const std::string text = call.value("--longest-job"); call.has("--longest-job")) {
        options.longest_job = parse_unsigned(text).value_or(0);
        if (options.longest_job < 2 || options.longest_job > longest_wire_job)
            return fail(fmt::format("--longest-job takes a number from 2 to {}, not '{}'",
                                    longest_wire_job, text));
    }
    const std::string form = call.has("--reports") ? call.value("--reports") : "ends";
    if (form != "ends" && form != "starts")
        return fail(fmt::format("--reports takes ends or starts, not '{}'", form));
    options.plan.form = form == "ends" ? LookAheadForm::ends : LookAheadForm::starts;
    return options;
}

void describe(const Design& design, const std::string& folder) {
    const auto count = [&](Fidelity fidelity) {
        return std::ranges::count(design.circuit.placements, fidelity, &Placement::fidelity);
    };
    log_info(fmt::format("patterns: {} exact, {} superset, {} declined", count(Fidelity::exact),
                         count(Fidelity::superset), count(Fidelity::declined)));
    if (count(Fidelity::declined) > 0)
        log_warning(fmt::format("{} patterns are not in the circuit; {}/manifest.json says why",
                                count(Fidelity::declined), folder));
    log_info(fmt::format("wrote the {} circuit to {}: {} states, identity {}",
                         name_of(design.architecture), folder, design.circuit.states,
                         design.identity.hex()));
}

ExitStatus generate(const Invocation& call) {
    const std::string folder = call.has("-o") ? call.value("-o") : "circuit";
    if (folder.empty()) return cannot_run("-o needs the name of a folder");
    const auto options = read_options(call);
    if (!options) return cannot_run(options.error());
    const auto input = read_hw_input(call);
    if (!input) return ExitStatus::cannot_run;
    const auto design = find_architecture(input->architecture).and_then([&](Architecture found) {
        return make_design(input->set, found, *options);
    });
    if (!design) return cannot_run(design.error());
    if (design->circuit.form != options->plan.form)
        return cannot_run(
            fmt::format("a {} circuit cannot report starts", name_of(design->architecture)));

    const auto written = write_design(*design, folder).and_then([&] {
        return write_files(make_bench(input->set, *design), folder);
    });
    if (!written) return cannot_run(written.error());
    describe(*design, folder);
    return input->is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command hw_generate_command() {
    return {.name = "hw generate",
            .summary = "Write the circuit for some rules or regexes, with a test bench",
            .examples =
                "fyke hw generate -R rules -o circuit\n"
                "fyke hw generate patterns.pcre --arch mnfau --longest-job 1500 -o circuit",
            .flags = with_hw_flags({
                {"-o,--output", "DIR", "The folder to write (default: circuit)"},
                {"--longest-job", "BYTES", "Sizes the memories of look-ahead (default: 65536)"},
                {"--reports", "WHAT", "The ends of matches (the default), or their starts"},
            }),
            .run = generate};
}

}  // namespace fyke
