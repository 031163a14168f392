// Steps an NfaSplitPlan: the flip-flops 64 to a word, and each unit by a look-up in its table.
#pragma once

#include <memory>

#include "engine/backends/emulator.h"
#include "engine/plan/nfa_split/plan.h"

namespace fyke {

std::unique_ptr<Emulator> emulate(NfaSplitPlan plan);

}  // namespace fyke
