// Suricata sorts rules into kinds by what they read. The kind decides what `drop` and `pass` cover,
// and how often a rule is tried.
#pragma once

#include <span>

#include "engine/compile/program.h"

namespace fyke {

// Fills in `reach` and `is_tried_once`, and what each program does with variables and datasets.
void classify_rules(std::span<Program> programs);

}  // namespace fyke
