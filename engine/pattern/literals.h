// The literals that a regex cannot match without, so that it can join the literal scan.
#pragma once

#include <cstddef>
#include <vector>

#include "engine/pattern/pattern.h"

namespace fyke {

constexpr std::size_t max_required_literals = 32;

// Literals of which every match holds at least one, chosen to be as rare as possible: long, and
// few. None if there is no such set or the regex is invalid.
std::vector<Pattern> required_literals(const Pattern& regex);

}  // namespace fyke
