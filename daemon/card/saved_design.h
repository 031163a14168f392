// A design as `fyke hw generate` left it in a folder. A card holds the circuit of earlier rules,
// and this is how fyke learns what that circuit's hits mean.
//
// The reader is strict. Each member must be there, of its type and in its range, and each index
// must name something, so that no manifest leads the driver out of bounds.
#pragma once

#include <string>

#include "daemon/devices/design.h"

namespace fyke {

struct SavedDesign {
    PatternSet set;  // That the circuit was made for.
    Design design;   // Without the counts that only a report needs, or any loaded literal.
};

// The inverse of print_manifest(). The error names the member that is wrong.
Result<SavedDesign> parse_manifest(const std::string& text);

// Fails if the folder has a circuit of an earlier format, and then says how to rebuild it.
Result<void> check_format(const std::string& folder);

// Of the folder's manifest.json, which is all that a card's host needs. The design has no files.
Result<SavedDesign> read_design(const std::string& folder);

// The same, with the files that a simulation needs.
Result<SavedDesign> read_whole_design(const std::string& folder);

// What a design was made from, as far as its manifest tells.
struct DesignSource {
    PatternSet set;
    Architecture architecture = Architecture::nfa_split;
    CircuitOptions options{};
};

// `path` is that of a manifest, which may be of an earlier format.
Result<DesignSource> read_design_source(const std::string& path);

}  // namespace fyke
