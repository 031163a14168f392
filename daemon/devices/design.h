// All that goes onto a board for one set of patterns: the matcher in its shell, as the files of a
// self-contained folder, with the manifest that says what its hits mean.
//
//     files.f        the RTL to synthesise, in order; the top is fyke_top
//     simulation.f   the same and the SRAM's model; the top is fyke_simulation
//     manifest.json
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/devices/content_hash.h"
#include "engine/base/result.h"
#include "engine/circuit/circuit.h"

namespace fyke {

struct Design {
    Architecture architecture = Architecture::nfa_split;
    Circuit circuit{};                 // Its files have moved to the list below.
    std::vector<CircuitFile> files{};  // All but the manifest.
    std::string manifest{};
    // What the circuit answers to: the manifest's hash. A systolic array serves any manifest that
    // was made for its RTL, and so has the hash of that.
    ContentHash identity{};
    // The circuit's number for each group, if it was made for other rules. See card/rebind.h.
    std::vector<GroupId> wire_groups{};
    std::size_t lanes = 1;  // As it was made. The manifest does not say.
};

// An empty name is the default's. The error lists the choices.
Result<Architecture> find_architecture(std::string_view name);

// The number of lanes is no part of the identity, since a host cannot tell it from the hits.
Result<Design> make_design(const PatternSet& set, Architecture architecture,
                           const CircuitOptions& options = {});

// A hand-written file, which must exist.
CircuitFile embedded_file(std::string_view name);

// Both make the folder if need be, and leave its other files alone.
Result<void> write_files(std::span<const CircuitFile> files, const std::string& folder);
Result<void> write_design(const Design& design, const std::string& folder);

}  // namespace fyke
