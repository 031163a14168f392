#include "tests/rtl/matcher_bench.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

#include "daemon/system/process.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

std::string in_checkout(std::string_view path) {
    return fmt::format("{}/{}", FYKE_SOURCE_DIR, path);
}

std::string stimulus_for(const Circuit& circuit, std::span<const Job> jobs) {
    std::string text;
    for (const std::uint32_t word : circuit.load_words) text += fmt::format("1{:08x}\n", word);
    for (const Job& job : jobs)
        for (std::size_t at = 0; at < job.bytes.size(); ++at) {
            const bool first = at == 0;
            const bool last = at + 1 == job.bytes.size();
            text += fmt::format("{:x}{:02x}\n",
                                int{first} | int{last} << 1 | int{first && job.starts_buffer} << 2 |
                                    int{last && job.ends_buffer} << 3,
                                job.bytes[at]);
        }
    return text;
}

Result<BenchRun> read_run(std::string_view output, const Circuit& circuit,
                          std::span<const Job> jobs) {
    BenchRun run;
    for (const std::string_view line : split(output, "\n")) {
        const auto words = split(line, " ");
        const auto number = [&](std::size_t index) {
            return static_cast<std::uint32_t>(parse_unsigned(words[index]).value_or(0));
        };
        if (words[0] == "clocks") run.clocks = number(1);
        if (words[0] == "hit" &&
            !append_hits(circuit, jobs[number(1)], number(3), number(2), run.hits))
            return fail(fmt::format("an impossible {}", line));
    }
    for (const Job& job : jobs) append_empty_hits(circuit, job, run.hits);
    std::ranges::sort(run.hits);
    run.hits.erase(std::unique(run.hits.begin(), run.hits.end()), run.hits.end());
    return run;
}

}  // namespace

MatcherBench::MatcherBench(Circuit circuit)
    : circuit_(std::move(circuit)),
      folder_(ScratchFolder::create(std::filesystem::temp_directory_path() / "fyke-rtl-").value()) {
    for (const std::string& cell : circuit_.cells)
        sources_.push_back(in_checkout("fpga_rtl/" + cell));
    for (const CircuitFile& file : circuit_.files) {
        EXPECT_TRUE(write_file(folder_.path() + "/" + file.name, file.text));
        if (file.name.ends_with(".sv")) sources_.push_back(file.name);
    }
}

Result<std::string> MatcherBench::verilator(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), "verilator");
    arguments.insert(arguments.end(), sources_.begin(), sources_.end());
    return run_tool({arguments, "verilator", folder_.path()});
}

Result<void> MatcherBench::lint() const {
    for (const char* reader : {"-DSIMULATION", "-DSYNTHESIS"})
        if (const auto done = verilator({"--lint-only", "-Wall", reader}); !done)
            return fail(done.error());
    return {};
}

Result<void> MatcherBench::synthesise() {
    // Memories stay whole, as they would in block RAM.
    std::vector<std::string> arguments{
        "yosys",
        "-q",
        "-f",
        "verilog -sv -defer",
        "-p",
        "synth -flatten -top fyke_matcher -run :fine; techmap; opt -fast; abc -fast; splitnets; "
        "opt_clean -purge; check -assert; write_verilog -noattr netlist.v"};
    arguments.insert(arguments.end(), sources_.begin(), sources_.end());
    sources_ = {"netlist.v"};
    return run_tool({arguments, "yosys", folder_.path()}).map([](auto&&) {});
}

Result<BenchRun> MatcherBench::run(std::span<const Job> jobs, bool stalls) const {
    const std::string stimulus = stimulus_for(circuit_, jobs);
    EXPECT_TRUE(write_file(folder_.path() + "/stimulus.hex", stimulus));
    return verilator(
               {"--binary", "-Wno-fatal", "-Wno-lint", "--top-module", "matcher_bench", "-o",
                "bench", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "-y", in_checkout("fpga_rtl"),
                fmt::format("-GAcceptBits={}", circuit_.accept_bits.size()),
                fmt::format("-GSramWords={}", circuit_.sram ? circuit_.sram->words : 0),
                fmt::format("-GSteps={}", std::ranges::count(stimulus, '\n')),
                fmt::format("-GJobs={}", jobs.size()), fmt::format("-GStalls={}", int{stalls}),
                in_checkout("tests/rtl/matcher_bench.sv")})
        .and_then([&](auto&&) {
            return run_tool({{folder_.path() + "/obj_dir/bench", "+verilator+rand+reset+2",
                              "+verilator+seed+1"},
                             "verilator",
                             folder_.path()});
        })
        .and_then([&](const std::string& output) { return read_run(output, circuit_, jobs); });
}

}  // namespace fyke
