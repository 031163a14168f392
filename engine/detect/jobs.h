// Between taking in and judging: which bytes of a burst the engine is to scan, and for what.
#pragma once

#include "engine/detect/burst.h"

namespace fyke {

// Gives each inspection its lane, and each section its plan and its jobs.
void plan_scans(const Lanes& lanes, Burst& burst);

}  // namespace fyke
