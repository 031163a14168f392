// What the `fyke hw` commands have in common: the way from a PATTERNS file, or from rules, to the
// set of patterns that a circuit is to hold. Faults are logged as they are found.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "daemon/commands/command.h"
#include "engine/base/result.h"
#include "engine/circuit/circuit.h"
#include "engine/match/contract.h"

namespace fyke {

// PATTERNS, a command's own flags, those that shape a circuit, and those that choose its rules.
std::vector<CommandFlag> with_hw_flags(std::initializer_list<CommandFlag> own);

// The flags win over `options`.
Result<CircuitOptions> read_circuit_options(const Invocation& call, std::string_view architecture,
                                            CircuitOptions options);

struct HwInput {
    // From rules, the very set that `replay` and `run` would hand to the circuit. From a file, its
    // valid lines in order, in one group. From a manifest, the set that its circuit was made for.
    PatternSet set;
    std::string architecture;  // Empty if none was named, nor a part.
    bool is_damaged = false;   // A line had an error, and the rest was read.
    CircuitOptions options{};  // Those of a manifest.
};

std::optional<HwInput> read_hw_input(const Invocation& call);

}  // namespace fyke
