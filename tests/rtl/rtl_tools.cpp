#include "tests/rtl/rtl_tools.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

#include "daemon/system/file.h"
#include "daemon/system/process.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// Memories stay whole, as they would in block RAM.
constexpr const char* netlist_script =
    "synth -flatten -top fyke_top -run :fine; techmap; opt -fast; abc; splitnets; "
    "opt_clean -purge; check -assert; write_verilog -noattr netlist.v";

ScratchFolder folder_of(const Design& design) {
    auto folder = ScratchFolder::create(std::filesystem::temp_directory_path() / "fyke-rtl-");
    EXPECT_TRUE(write_design(design, folder.value().path()));
    return std::move(*folder);
}

std::string& text_of(Design& design, std::string_view name) {
    return std::ranges::find(design.files, name, &CircuitFile::name)->text;
}

}  // namespace

Result<void> lint(const Design& design) {
    const ScratchFolder folder = folder_of(design);
    const auto verilator = [&](std::vector<std::string> arguments) {
        arguments.insert(arguments.begin(), {"verilator", "--lint-only", "-Wall", "-f"});
        return run_tool({arguments, "verilator", folder.path()}).map([](auto&&) {});
    };
    return verilator({"simulation.f", "--top-module", "fyke_simulation"}).and_then([&] {
        return verilator({"files.f", "-DSYNTHESIS", "--top-module", "fyke_top"});
    });
}

Design with_wired_decoder(Design design) {
    std::string& matcher = text_of(design, "fyke_matcher_b.sv");
    matcher = "`define SYNTHESIS\n" + matcher + "`undef SYNTHESIS\n";
    const auto is_table = [](const auto& file) {
        return file.name == "fyke_matcher_b_decoder.hex";
    };
    EXPECT_EQ(std::erase_if(design.files, is_table), 1U);
    return design;
}

Result<Design> as_netlist(Design design) {
    const ScratchFolder folder = folder_of(design);
    ToolCall yosys{
        {"yosys", "-q", "-f", "verilog -sv -defer", "-p", netlist_script}, "yosys", folder.path()};
    for (const std::string_view name : split(text_of(design, "files.f"), "\n"))
        yosys.arguments.emplace_back(name);
    return run_tool(yosys)
        .and_then([&](auto&&) { return read_file(folder.path() + "/netlist.v"); })
        .map([&](std::string netlist) {
            text_of(design, "fyke_top.sv") = std::move(netlist);
            return std::move(design);
        });
}

}  // namespace fyke
