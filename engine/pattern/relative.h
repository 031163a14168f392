// A relative regex (Snort's flag R) has a subject that starts at the last match. An engine scans
// the whole buffer and does not know that place, so it is given this instead.
#pragma once

#include "engine/base/result.h"
#include "engine/pattern/parser.h"
#include "engine/pattern/pattern.h"

namespace fyke {

// A regex that matches in a buffer, with the same end, wherever `regex` does in any tail of it.
// Start anchors are gone, and so is whatever could look behind the start. It is `regex` itself if
// that has nothing of the kind.
Result<Pattern, RegexError> without_start(const Pattern& regex);

}  // namespace fyke
