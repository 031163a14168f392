// Puts a circuit that was made for earlier rules to work for today's.
//
// Patterns are matched by their text. The shell reports only what a job's group wants, and its
// groups are the earlier rules'; so each of today's groups is sent as the circuit's group that has
// most of its patterns. A pattern is declined, and so left to software, if the circuit lacks it or
// if one of those groups would hide it. A systolic array is simply loaded with today's patterns,
// and the tables of `auto` with today's literals.
#pragma once

#include "daemon/card/saved_design.h"

namespace fyke {

// The design in terms of `set`'s patterns and groups. A pattern that `set` no longer has gets an id
// that is in no group, so that the driver drops its hits.
Result<Design> rebind(const SavedDesign& saved, const PatternSet& set);

}  // namespace fyke
