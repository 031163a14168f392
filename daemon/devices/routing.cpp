#include "daemon/devices/routing.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "daemon/system/file.h"
#include "daemon/system/process.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

Result<std::string> run_words(std::string_view command, std::string_view package,
                              const std::string& folder) {
    ToolCall call{{}, package, folder};
    for (const std::string_view word : split(command, " ")) call.arguments.emplace_back(word);
    return run_tool(call);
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
    return fail(std::string("nextpnr gave no clock rate"));
}

// LUTs and flip-flops share cells only where they pair up, so Yosys's counts may promise too much.
bool says_too_large(std::string_view error) {
    return error.find(" to place ") != std::string_view::npos ||
           error.find("legal placement") != std::string_view::npos;
}

}  // namespace

Result<void> check_routing_tools(const RoutedPart& part) {
    for (const auto& [command, package] : {part.route, part.pack}) {
        if (command.empty()) continue;
        const std::string program(split(command, " ").front());
        if (const auto ran = run_tool({{program, "--version"}, package}); !ran)
            return fail(ran.error());
    }
    return {};
}

CircuitFile print_timed_top(std::string_view module, std::string_view ports) {
    std::size_t inputs = 0;
    std::size_t outputs = 0;
    std::string bindings;
    for (const std::string_view line : split(ports, "\n")) {
        // wire width 8 input 3 \in_byte_i
        const std::vector<std::string_view> words = split(line, " \\");
        if (words.size() < 4 || words[0] != "wire") continue;
        const std::size_t width = words[1] == "width" ? parse_unsigned(words[2]).value_or(1) : 1;
        const std::string_view name = words.back();
        const bool is_input = std::ranges::count(words, "input") > 0;
        std::string net = "clk_i";
        if (name != "clk_i" && name != "aclk") {
            std::size_t& used = is_input ? inputs : outputs;
            net = fmt::format("{}[{} +: {}]", is_input ? "stimulus" : "response", used, width);
            used += width;
        }
        bindings += fmt::format("{}\n    .{}({})", bindings.empty() ? "" : ",", name, net);
    }
    return {"fyke_timed.sv",
            fmt::format("module fyke_timed (input logic clk_i, serial_i, output logic serial_o);\n"
                        "  logic [{0}-1:0] stimulus;\n"
                        "  logic [{1}-1:0] response;\n"
                        "  fyke_timing_harness #(.Inputs({0}), .Outputs({1})) harness (\n"
                        "    .clk_i, .serial_i, .serial_o, .stimulus_o(stimulus), "
                        ".response_i(response));\n"
                        "  {2} circuit ({3});\n"
                        "endmodule\n",
                        inputs, outputs, module, bindings)};
}

Result<std::optional<Routed>> place_and_route(const RoutedPart& part, const std::string& folder) {
    const auto log =
        run_words(fmt::format("{} --seed 1 --timing-allow-fail --json netlist.json --log route.log",
                              part.route.command),
                  part.route.package, folder);
    if (!log && says_too_large(log.error())) return std::nullopt;
    const auto mhz = log.and_then(clock_rate);
    if (!mhz) return fail(mhz.error());
    if (part.pack.command.empty()) return Routed{*mhz};
    return run_words(part.pack.command, part.pack.package, folder)
        .and_then([&](auto&&) { return read_file(folder + "/bitstream.bit"); })
        .map([&](const std::string& bits) {
            return std::optional(Routed{*mhz, bits.size()});
        });
}

}  // namespace fyke
