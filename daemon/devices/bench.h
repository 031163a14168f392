// The self-checking test bench of a design: fyke_bench.sv, its list of files, and bench.txt, which
// has jobs aimed at a sample of the patterns and the hits and candidates that software finds in
// them.
#pragma once

#include <vector>

#include "daemon/devices/design.h"

namespace fyke {

std::vector<CircuitFile> make_bench(const PatternSet& set, const Design& design);

}  // namespace fyke
