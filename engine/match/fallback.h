// Makes any engine whole: the patterns that it declines, and the jobs that are longer than it
// takes, run on bitparallel. Gated regexes are left to the caller.
#pragma once

#include "engine/match/contract.h"

namespace fyke {

// Its matchers take a job of any length. Their placements() say how each pattern is in fact
// matched, and their own_placements() are what `engine` said by itself.
Engine with_fallback(Engine engine);

}  // namespace fyke
