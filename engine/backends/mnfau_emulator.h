// Steps an MnfauPlan: the DFA and its decoder memory, then the nodes. A 1 in a shift register is
// not moved along, but noted under the clock at which it will come out.
#pragma once

#include <memory>

#include "engine/backends/emulator.h"
#include "engine/plan/mnfau/plan.h"

namespace fyke {

std::unique_ptr<Emulator> emulate(MnfauPlan plan);

}  // namespace fyke
