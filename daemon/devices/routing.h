// How fast a netlist runs on a real part, according to nextpnr.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "engine/base/result.h"
#include "engine/circuit/circuit.h"

namespace fyke {

struct RoutingStep {
    std::string_view command;  // Its words are parted by spaces. Empty if there is no such step.
    std::string_view package;  // Debian's.
};

struct RoutedPart {
    std::string_view name;
    Resources has;
    RoutingStep route;
    RoutingStep pack{};
};

constexpr RoutedPart ice40_hx8k{.name = "iCE40 HX8K",
                                .has = {.luts = 7'680, .ffs = 7'680, .bram_kbit = 128},
                                .route = {"nextpnr-ice40 --hx8k --package ct256", "nextpnr-ice40"}};

// In its slowest speed grade.
constexpr RoutedPart ecp5_85f{
    .name = "LFE5U-85F",
    .has = {.luts = 83'640, .ffs = 83'640, .bram_kbit = 3'744},
    .route = {"nextpnr-ecp5 --85k --package CABGA381 --speed 6 --textcfg routed.config",
              "nextpnr-ecp5, from Debian 13 on"},
    .pack = {"ecppack --compress routed.config bitstream.bit", "fpga-trellis, from Debian 13 on"}};

struct Routed {
    double clock_mhz = 0;
    std::optional<std::size_t> bitstream_bytes{};  // If the part has a step that packs one.
};

// The error names a program that is missing.
Result<void> check_routing_tools(const RoutedPart& part);

// The module fyke_timed, which has `module` inside fyke_timing_harness. `ports` is Yosys's dump of
// that module's ports, among which the clock is `clk_i` or `aclk`.
CircuitFile print_timed_top(std::string_view module, std::string_view ports);

// Takes netlist.json in `folder`, and leaves route.log there. None if the netlist does not fit.
Result<std::optional<Routed>> place_and_route(const RoutedPart& part, const std::string& folder);

}  // namespace fyke
