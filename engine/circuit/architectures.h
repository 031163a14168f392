// Each plan as a module with a stream in and a stream out (see fpga_rtl/fyke_stepper.sv).
#pragma once

#include "engine/circuit/automaton.h"

namespace fyke {

// These add the module that `role` names, and number its accept bits.
void print_plan(const BitParallelPlan& plan, Role& role, Circuit& circuit);
void print_plan(const NfaSplitPlan& plan, Role& role, Circuit& circuit);
void print_plan(const MnfauPlan& plan, Role& role, Circuit& circuit);

// The array is written by hand, so this gives only the load words and the accept bits.
void load_plan(const SystolicPlan& plan, std::size_t cells, Circuit& circuit);

}  // namespace fyke
