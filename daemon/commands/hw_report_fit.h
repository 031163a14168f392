// The parts of `fyke hw report` that are about parts: where `--arch auto` put each pattern, and how
// many lanes of a circuit each FPGA holds. As text each is a table after a blank line, and as JSON
// members of an open object.
#pragma once

#include <cstddef>
#include <string>

#include "daemon/system/json.h"
#include "engine/circuit/circuit.h"

namespace fyke {

// The circuit is of `auto`.
std::string homes_as_table(const PatternSet& set, const Circuit& circuit, std::size_t lanes);
std::string patterns_as_table(const PatternSet& set, const Circuit& circuit);  // Costliest first.
void write_patterns(JsonWriter& json, const PatternSet& set, const Circuit& circuit);

// For a circuit of `lanes` that takes `whole`.
std::string parts_as_table(const Circuit& circuit, const Resources& whole, std::size_t lanes);
void write_parts(JsonWriter& json, const Circuit& circuit, const Resources& whole,
                 std::size_t lanes);

}  // namespace fyke
