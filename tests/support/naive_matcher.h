// The oracle: what a regex means, written for being obviously right. It walks the syntax tree with
// sets of offsets, and shares nothing with the automata but the parser.
#pragma once

#include <cstddef>
#include <set>
#include <string_view>

#include "engine/pattern/syntax.h"

namespace fyke {

using Offsets = std::set<std::size_t>;

// False if it has a back-reference, a call, a conditional or an atomic group, whose meaning depends
// on the order in which PCRE tries things.
bool naive_matcher_takes(const Node& tree);

// The ends of the matches that start at `from` or later.
Offsets naive_match_ends(const Node& tree, std::string_view text, std::size_t from = 0);

}  // namespace fyke
