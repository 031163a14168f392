// The manifest: as JSON, all that a host needs to drive a circuit and to read its hits.
#pragma once

#include <string>

#include "daemon/devices/content_hash.h"
#include "engine/circuit/circuit.h"

namespace fyke {

// The same arguments give the same text. `rtl` is the hash of the circuit's files.
std::string print_manifest(const PatternSet& set, Architecture architecture, const Circuit& circuit,
                           const ContentHash& rtl);

}  // namespace fyke
