// What a design takes on an FPGA, according to Yosys, and how fast it runs, according to nextpnr.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "daemon/devices/design.h"
#include "daemon/devices/routing.h"
#include "engine/base/result.h"

namespace fyke {

struct Family {
    std::string_view name;
    std::string_view command;  // Yosys's.
    const RoutedPart* routed_part = nullptr;
};

// The error lists the choices.
Result<Family> find_family(std::string_view name);

struct SynthesisOptions {
    bool has_shell = true;  // Otherwise all figures are of one matcher alone.
    std::size_t lanes = 1;  // The copies of the matcher that the design was made with.
    std::string folder{};  // Where the tools work, and leave their files. By default a scratch one.
};

struct Synthesis {
    Resources matcher{};  // Of one lane.
    Resources shell{};    // With all its lanes.
    Resources whole{};
    // From one register or memory to the next, in LUTs, wide multiplexers and carry cells.
    std::size_t longest_path = 0;
    std::optional<Routed> routed{};  // None if the family has no such part, or it is too small.
};

// May take minutes.
Result<Synthesis> synthesise(const Design& design, const Family& family,
                             const SynthesisOptions& options = {});

// From the output of Yosys's `stat -json`.
Result<Resources> count_resources(std::string_view statistics);

}  // namespace fyke
