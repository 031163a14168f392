// Intel's Hyperscan behind the engine contract: the peer that the literal scan is measured against.
// It declines regexes. Only a build that found the library has it.
#pragma once

#include "engine/match/contract.h"

namespace fyke {

Engine hyperscan_engine();

}  // namespace fyke
