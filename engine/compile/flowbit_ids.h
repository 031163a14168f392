// What can be known of flowbits from the whole rule set.
#pragma once

#include <span>

#include "engine/compile/program.h"

namespace fyke {

// Fills in each program's flowbit steps.
void number_flowbits(std::span<Program> programs);

// Then, `can_block`.
void mark_blocking(std::span<Program> programs);

}  // namespace fyke
