// Each plan as a module with a stream in and a stream out (see fpga_rtl/fyke_stepper.sv).
#pragma once

#include "engine/circuit/automaton.h"
#include "engine/plan/mixed.h"

namespace fyke {

// These add the module that `role` names, and number its accept bits.
void print_plan(const BitParallelPlan& plan, Role& role, Circuit& circuit);
void print_plan(const NfaSplitPlan& plan, Role& role, Circuit& circuit);
void print_plan(const MnfauPlan& plan, Role& role, Circuit& circuit);
void print_plan(const MixedPlan& plan, Role& role, Circuit& circuit);

// The array is written by hand, so this gives only the load words and the accept bits.
void load_plan(const SystolicPlan& plan, std::size_t cells, Circuit& circuit);

// What one architecture's module takes from another's.

// Drives `d`, for an automaton in which some states count.
void print_counted_transitions(Module& module, const Automaton& automaton, const Bank& takes,
                               const MixedPlan& plan);

// Declares and drives the wire `name`: the last `length` bytes all had `in_run` high.
void print_run_counter(Module& module, const std::string& name, std::uint32_t length,
                       const std::string& in_run);

// The signals of fpga_rtl/fyke_mnfau_node.sv.
struct DelayWires {
    std::string enabled, detected, in_run, active;
};
void print_delay(Module& module, const std::string& name, std::uint32_t length, std::uint32_t hold,
                 const DelayWires& wires);

}  // namespace fyke
