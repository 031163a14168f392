// The software engines, by the names that --engine and --arch give them.
#pragma once

#include <string_view>

#include "engine/match/contract.h"

namespace fyke {

// The error lists the choices.
Result<Engine> find_engine(std::string_view name, std::string_view architecture = {});

}  // namespace fyke
