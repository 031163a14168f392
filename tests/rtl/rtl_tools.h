// A design in the hands of Verilator's linter and of Yosys.
#pragma once

#include "daemon/devices/design.h"

namespace fyke {

// With every warning on, as a simulator reads it and as a synthesiser does.
Result<void> lint(const Design& design);

// The same design, with matcher B as a synthesiser reads it, and without the simulator's table of
// its decoder. It must have no other memory image.
Design with_wired_decoder(Design design);

// The same design, with Yosys's netlist of gates in place of all the RTL below fyke_top.
Result<Design> as_netlist(Design design);

}  // namespace fyke
