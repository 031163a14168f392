#include "daemon/devices/synthesis.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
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
    {"ice40", "synth_ice40", &ice40_hx8k},
    {"ecp5", "synth_ecp5 -abc9 -nowidelut", &ecp5_85f},
};

struct Primitive {
    std::string_view prefix;
    Resources takes;
};

// The first that fits counts. Carry chains and the multiplexers between LUTs come free, but for the
// ECP5's carry cell, which is made of two LUTs.
constexpr Primitive primitives[] = {
    {"LUT", {.luts = 1}},          {"INV", {.luts = 1}},
    {"SRL", {.luts = 1}},          {"FD", {.ffs = 1}},
    {"RAMB36", {.bram_kbit = 36}}, {"RAMB", {.bram_kbit = 18}},
    {"RAM16X1S", {.luts = 1}},     {"RAM32X1S", {.luts = 1}},
    {"RAM64X1S", {.luts = 1}},     {"RAM128X1S", {.luts = 2}},
    {"RAM16X1D", {.luts = 2}},     {"RAM32X1D", {.luts = 2}},
    {"RAM64X1D", {.luts = 2}},     {"RAM32M16", {.luts = 8}},
    {"RAM64M8", {.luts = 8}},      {"RAM32X16DR8", {.luts = 8}},
    {"RAM64X8SW", {.luts = 8}},    {"RAM256X1D", {.luts = 8}},
    {"RAM512X1S", {.luts = 8}},    {"RAM", {.luts = 4}},
    {"SB_LUT", {.luts = 1}},       {"SB_DFF", {.ffs = 1}},
    {"SB_RAM", {.bram_kbit = 4}},  {"CCU2C", {.luts = 2}},
    {"TRELLIS_DPR", {.luts = 6}},  {"TRELLIS_FF", {.ffs = 1}},
    {"DP16KD", {.bram_kbit = 18}}, {"PDPW16KD", {.bram_kbit = 18}},
};

constexpr std::string_view logic_cells =
    "t:LUT* t:INV t:MUX* t:XORCY t:CARRY* t:SB_LUT4 t:SB_CARRY t:CCU2C";

// Longest topological path in fyke_top (length=12):
Result<std::size_t> path_length(std::string_view log) {
    const std::size_t at = log.find("(length=");
    if (at != std::string_view::npos)
        if (const auto length = parse_unsigned(split(log.substr(at), "=)")[1])) return *length;
    return fail(std::string("yosys gave no longest path"));
}

// The names of files are the generator's own, so none needs quoting.
std::string read_command(const Design& design, std::string_view but_for = "") {
    const auto list = std::ranges::find(design.files, "files.f", &CircuitFile::name);
    std::string command = "read_verilog -sv -defer";
    for (const std::string_view name : split(list->text, "\n"))
        if (but_for.empty() || !name.starts_with(but_for)) command += fmt::format(" {}", name);
    return command;
}

// The matcher is synthesised once. What is around it sees only its ports, and then gets its
// netlist.
constexpr std::string_view save_matcher = "select fyke_matcher; write_rtlil -selected matcher.il";
constexpr std::string_view read_matcher_ports = "read_verilog -sv -lib fyke_matcher.sv";
constexpr std::string_view insert_matcher = "read_rtlil -overwrite matcher.il; flatten";

struct SynthesisRun {
    const Design& design;
    const Family& family;
    const SynthesisOptions& options;

    std::string_view top() const { return options.has_shell ? "fyke_top" : "fyke_matcher"; }

    Result<std::string> read(std::string_view name) const {
        return read_file(fmt::format("{}/{}", options.folder, name));
    }

    Result<std::string> yosys(std::string_view what, std::string_view before,
                              std::string_view module, std::string_view after) const {
        show_status(fmt::format("synthesising the {} {} for {}", name_of(design.architecture), what,
                                family.name));
        const std::string script =
            fmt::format("{}; {} -top {}; {}", before, family.command, module, after);
        return run_tool({{"yosys", "-q", "-p", script}, "yosys", options.folder});
    }

    // For the top module, it also leaves ports.txt and path.txt.
    Result<Resources> measure(std::string_view what, std::string_view before,
                              std::string_view module, std::string_view after) const {
        std::string steps = fmt::format("tee -q -o statistics.json stat -json; {}", after);
        if (module == top())
            steps +=
                fmt::format("; cd {}; tee -q -o ports.txt dump x:*; tee -q -o path.txt ltp w:* {}",
                            module, logic_cells);
        return yosys(what, before, module, steps)
            .and_then([&](auto&&) { return read("statistics.json"); })
            .and_then(count_resources);
    }

    Result<Resources> measure_shell() const {
        if (!options.has_shell) return Resources{};
        return measure(
            "shell",
            fmt::format("{}; {}", read_matcher_ports, read_command(design, "fyke_matcher")),
            "fyke_top", insert_matcher);
    }

    // With a shell, all is synthesised anew, so that logic is optimised across the matcher's ports.
    Result<std::string> write_netlist(std::string_view ports) const {
        const std::array files{embedded_file("fyke_timing_harness.sv"),
                               print_timed_top(top(), ports)};
        const std::string before =
            fmt::format("{}; read_verilog -sv -defer {} {}",
                        options.has_shell ? read_command(design) : std::string(read_matcher_ports),
                        files[0].name, files[1].name);
        const std::string after =
            fmt::format("{}; hierarchy -top fyke_timed; write_json netlist.json",
                        options.has_shell ? "" : insert_matcher);
        return write_files(files, options.folder).and_then([&] {
            return yosys("circuit", before, "fyke_timed", after);
        });
    }

    Result<std::optional<Routed>> route(const Resources& whole) const {
        if (family.routed_part == nullptr || peak_share(whole, family.routed_part->has) > 1)
            return std::nullopt;
        return read("ports.txt")
            .and_then([&](const std::string& ports) { return write_netlist(ports); })
            .and_then([&](auto&&) {
                show_status(fmt::format("placing and routing the {} circuit",
                                        name_of(design.architecture)));
                return place_and_route(*family.routed_part, options.folder);
            });
    }

    Result<Synthesis> run() const {
        const auto matcher = write_files(design.files, options.folder).and_then([&] {
            return measure("matcher", read_command(design), "fyke_matcher", save_matcher);
        });
        if (!matcher) return fail(matcher.error());
        const auto shell = measure_shell();
        if (!shell) return fail(shell.error());
        const auto path = read("path.txt").and_then(path_length);
        if (!path) return fail(path.error());
        const Resources whole = options.has_shell ? options.lanes * *matcher + *shell : *matcher;
        return route(whole).map([&](const std::optional<Routed>& routed) {
            return Synthesis{*matcher, *shell, whole, *path, routed};
        });
    }
};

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

Result<Synthesis> synthesise(const Design& design, const Family& family,
                             const SynthesisOptions& options) {
    if (family.routed_part != nullptr)
        if (const auto found = check_routing_tools(*family.routed_part); !found)
            return fail(found.error());
    if (!options.folder.empty()) return SynthesisRun{design, family, options}.run();

    std::error_code error;
    const std::filesystem::path temporary = std::filesystem::temp_directory_path(error);
    if (error) return fail("there is no folder for temporary files: " + error.message());
    const auto scratch = ScratchFolder::create(temporary / "fyke-synthesis-");
    if (!scratch) return fail(scratch.error());
    SynthesisOptions in_scratch = options;
    in_scratch.folder = scratch->path();
    return SynthesisRun{design, family, in_scratch}.run();
}

}  // namespace fyke
