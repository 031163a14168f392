#include "daemon/devices/synthesis.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "daemon/system/process.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// A matcher is a part of a chip, so it gets no buffers for pins or clocks.
constexpr Family families[] = {
    {"xc4v", "synth_xilinx -family xc4v -flatten -noiopad -noclkbuf"},
    {"xc5v", "synth_xilinx -family xc5v -flatten -noiopad -noclkbuf"},
    {"xc6v", "synth_xilinx -family xc6v -flatten -noiopad -noclkbuf"},
    {"xc7", "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf"},
    {"xcup", "synth_xilinx -family xcup -flatten -noiopad -noclkbuf"},
    {"ice40", "synth_ice40", true},
};

constexpr Resources routed_part_has{.luts = 7'680, .ffs = 7'680, .bram_kbit = 128};

struct Primitive {
    std::string_view prefix;
    Resources takes;
};

// The first that fits counts. Carry chains and the multiplexers between LUTs come free.
constexpr Primitive primitives[] = {
    {"LUT", {.luts = 1}},       {"INV", {.luts = 1}},          {"SRL", {.luts = 1}},
    {"FD", {.ffs = 1}},         {"RAMB36", {.bram_kbit = 36}}, {"RAMB", {.bram_kbit = 18}},
    {"RAM16X1S", {.luts = 1}},  {"RAM32X1S", {.luts = 1}},     {"RAM64X1S", {.luts = 1}},
    {"RAM128X1S", {.luts = 2}}, {"RAM16X1D", {.luts = 2}},     {"RAM32X1D", {.luts = 2}},
    {"RAM64X1D", {.luts = 2}},  {"RAM", {.luts = 4}},          {"SB_LUT", {.luts = 1}},
    {"SB_DFF", {.ffs = 1}},     {"SB_RAM", {.bram_kbit = 4}},
};

// The matcher's netlist is put into the shell's, so that paths which cross between them count.
constexpr std::string_view save_matcher = "select fyke_matcher; write_rtlil -selected matcher.il";
constexpr std::string_view find_longest_path =
    "read_rtlil -overwrite matcher.il; flatten; select fyke_top; tee -q -o path.txt "
    "ltp w:* t:LUT* t:INV t:MUX* t:XORCY t:CARRY* t:SB_LUT4 t:SB_CARRY";

// Longest topological path in fyke_top (length=12):
Result<std::size_t> path_length(std::string_view log) {
    const std::size_t at = log.find("in fyke_top (length=");
    if (at != std::string_view::npos)
        if (const auto length = parse_unsigned(split(log.substr(at), "=)")[1])) return *length;
    return fail(std::string("yosys gave no longest path"));
}

struct SynthesisRun {
    std::string folder;
    Family family;
    std::string_view architecture;

    Result<std::string> yosys(std::string_view what, std::string_view before, std::string_view top,
                              std::string_view after) const {
        show_status(fmt::format("synthesising the {} {} for {}", architecture, what, family.name));
        const std::string script =
            fmt::format("{}; {} -top {}; {}", before, family.command, top, after);
        return run_tool({{"yosys", "-q", "-p", script}, "yosys", folder});
    }

    Result<Resources> measure(std::string_view what, std::string_view read, std::string_view top,
                              std::string_view after) const {
        return yosys(what, read, top,
                     fmt::format("tee -q -o statistics.json stat -json; {}", after))
            .and_then([&](auto&&) { return read_file(folder + "/statistics.json"); })
            .and_then(count_resources);
    }

    Result<std::string> route(std::string_view read) const {
        return yosys("circuit", read, "fyke_timing_harness", "write_json netlist.json")
            .and_then([&](auto&&) {
                show_status(fmt::format("placing and routing the {} circuit", architecture));
                return run_tool({{"nextpnr-ice40", "--hx8k", "--package", "ct256", "--seed", "1",
                                  "--timing-allow-fail", "--json", "netlist.json"},
                                 "nextpnr-ice40",
                                 folder});
            });
    }
};

// The names of files are the generator's own, so none needs quoting.
std::string read_command(const Design& design, std::string_view but_for = "") {
    const auto list = std::ranges::find(design.files, "files.f", &CircuitFile::name);
    std::string command = "read_verilog -sv -defer";
    for (const std::string_view name : split(list->text, "\n"))
        if (but_for.empty() || !name.starts_with(but_for)) command += fmt::format(" {}", name);
    return command;
}

bool might_fit(const Synthesis& found) {
    return peak_share(found.matcher + found.shell, routed_part_has) <= 1;
}

// The last such line is the one after routing:  Max frequency for clock 'clk': 61.20 MHz (PASS...
Result<double> clock_rate(std::string_view log) {
    const std::size_t figure = log.find("': ", log.rfind("Max frequency for clock"));
    double mhz = 0;
    if (figure != std::string_view::npos) {
        const std::string_view text = trim(log.substr(figure + 2));
        std::from_chars(text.data(), text.data() + text.size(), mhz);
    }
    if (mhz > 0) return mhz;
    return fail(std::string("nextpnr-ice40 gave no clock rate"));
}

Result<Synthesis> with_clock_rate(Synthesis found, const Design& design,
                                  const SynthesisRun& synthesis_run) {
    if (!synthesis_run.family.is_routed || !might_fit(found)) return found;
    const CircuitFile harness = embedded_file("fyke_timing_harness.sv");
    const auto log = write_files({&harness, 1}, synthesis_run.folder).and_then([&] {
        return synthesis_run.route(read_command(design) + " " + harness.name);
    });
    // LUTs and flip-flops share cells only where they pair up, so the counts may promise too much.
    if (!log && log.error().find(" to place ") != std::string::npos) return found;
    return log.and_then(clock_rate).map([&](double mhz) {
        found.clock_mhz = mhz;
        return found;
    });
}

}  // namespace

Result<Family> find_family(std::string_view name) {
    std::string names;
    for (const Family& family : families) {
        if (family.name == name) return family;
        names.append(names.empty() ? "" : ", ").append(family.name);
    }
    return fail(fmt::format("there is no family '{}'; there are {}", name, names));
}

Result<Resources> count_resources(std::string_view statistics) {
    const std::size_t open = statistics.find('{', statistics.rfind("\"num_cells_by_type\""));
    if (open == std::string_view::npos) return fail(std::string("yosys gave no counts of cells"));
    const std::string_view cells = statistics.substr(open, statistics.find('}', open) - open);

    Resources total;
    for (const std::string_view line : split(cells, "{,")) {
        const std::vector<std::string_view> words = split(line, "\":");
        const auto* primitive = std::ranges::find_if(primitives, [&](const Primitive& known) {
            return words.front().starts_with(known.prefix);
        });
        if (primitive == std::end(primitives)) continue;
        const std::uint64_t count = parse_unsigned(words.back()).value_or(0);
        total.luts += count * primitive->takes.luts;
        total.ffs += count * primitive->takes.ffs;
        total.bram_kbit += count * primitive->takes.bram_kbit;
    }
    return total;
}

Result<Synthesis> synthesise(const Design& design, const Family& family) {
    std::error_code error;
    const std::filesystem::path temporary = std::filesystem::temp_directory_path(error);
    if (error) return fail("there is no folder for temporary files: " + error.message());
    const auto scratch = ScratchFolder::create(temporary / "fyke-synthesis-");
    if (!scratch) return fail(scratch.error());
    if (const auto written = write_files(design.files, scratch->path()); !written)
        return fail(written.error());

    const SynthesisRun synthesis_run{scratch->path(), family, name_of(design.architecture)};
    const auto matcher =
        synthesis_run.measure("matcher", read_command(design), "fyke_matcher", save_matcher);
    if (!matcher) return fail(matcher.error());
    const auto shell = synthesis_run.measure(
        "shell", "read_verilog -sv -lib fyke_matcher.sv; " + read_command(design, "fyke_matcher"),
        "fyke_top", find_longest_path);
    if (!shell) return fail(shell.error());
    const auto path = read_file(synthesis_run.folder + "/path.txt").and_then(path_length);
    if (!path) return fail(path.error());
    return with_clock_rate({*matcher, *shell, *path}, design, synthesis_run);
}

}  // namespace fyke
