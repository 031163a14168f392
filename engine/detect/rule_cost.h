// How much time a rule has taken.
#pragma once

#include <cstdint>

#include "engine/base/time.h"

namespace fyke {

// An estimate: under load, only a sample of the bursts is timed.
struct RuleCost {
    std::uint64_t tries = 0;
    Duration time{};
};

}  // namespace fyke
