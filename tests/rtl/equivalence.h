// Proves that two matchers give the same hits for all inputs, with Yosys and ABC's `pdr`. What is
// claimed is in equivalence_miter.sv.
#pragma once

#include <cstdint>

#include "engine/base/result.h"
#include "engine/circuit/circuit.h"

namespace fyke {

enum class Proof : std::uint8_t { equal, differ };

struct ProofTiming {
    unsigned lag = 0;    // The tested matcher has so many more clocks of latency, skew aside.
    bool stalls = true;  // Otherwise the output is always ready, and a job has no gaps.
};

// Neither may have stacks for look-ahead or an SRAM. The reference has the
// timing of `clark`. It is an error if the prover gives up.
Result<Proof> prove_equal(const Circuit& tested, const Circuit& reference, ProofTiming timing = {});

}  // namespace fyke
