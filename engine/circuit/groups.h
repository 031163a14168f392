// Prints `fyke_groups`, which tells the shell the accept bits that a job's group wants.
//
// A matcher has the patterns of every group at once, and another group's short pattern would
// fill the stream of hits. Bits that the same groups want form a class, so the table has a column
// for each class and not for each bit.
#pragma once

#include "engine/circuit/circuit.h"

namespace fyke {

// For each pattern a number from 0, which it shares with those that the same groups want.
std::vector<std::uint32_t> classes_of_patterns(const PatternSet& set);

CircuitFile print_groups(const Circuit& circuit, const PatternSet& set);

// Wants every bit: for a circuit whose patterns are not known until they are loaded.
CircuitFile print_no_groups(const Circuit& circuit);

}  // namespace fyke
