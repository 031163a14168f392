// Rewrites what no automaton can express into something that matches at least as much.
//
// A back-reference becomes what its group could have captured, an atomic group an ordinary one,
// and a conditional a choice. Inside a negative look-around the rewriting goes the other way, to
// something that matches less, so that the whole is still a superset.
#pragma once

#include <string>

#include "engine/pattern/syntax.h"

namespace fyke {

struct Relaxed {
    Node tree;             // Has only the kinds that Node::Kind lists first.
    std::string reason{};  // Why it may match more than the original; empty if it is exact.
};

Relaxed relax(const Node& tree);

}  // namespace fyke
