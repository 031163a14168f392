// Saves a circuit in a folder that the user named, which may hold other people's files.
#pragma once

#include <span>
#include <string>

#include "engine/base/result.h"
#include "engine/circuit/circuit.h"

namespace fyke {

// Replaces only files that are as fyke wrote them, which it knows from the checksums that it keeps
// in the folder. If any other file is in the way, or a write fails, no file is changed.
Result<void> save_circuit(std::span<const CircuitFile> files, const std::string& folder);

}  // namespace fyke
