// Puts a rule's checks in the order in which they run, each behind the Select of its buffer.
//
// In Snort there is one cursor, and the checks stay as they are written. In Suricata each buffer
// has a cursor of its own, so those of one buffer are brought together.
#pragma once

#include <optional>
#include <vector>

#include "engine/rule/keyword.h"

namespace fyke {

// Returns, for each of the rule's checks, where it stood before. None for a Select that is new.
std::vector<std::optional<std::size_t>> order_by_buffer(Draft& draft);

}  // namespace fyke
