// A BitParallelPlan as matcher A or B of the look-ahead wrapper, in either form. The default engine
// does not come this way: it steps its plans directly, with a shorter wrapper of its own.
#pragma once

#include <memory>

#include "engine/backends/emulator.h"
#include "engine/plan/bit_parallel.h"

namespace fyke {

std::unique_ptr<Emulator> emulate(BitParallelPlan plan);

}  // namespace fyke
