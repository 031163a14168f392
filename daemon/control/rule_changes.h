// What a reload has changed, by sid.
#pragma once

#include <string>

#include "engine/compile/rule_set.h"

namespace fyke {

// Four lines: the rules added, removed, changed and newly blocking. A rule has changed if it
// differs as loaded, after variables and tuning, in anything but its place in a file.
std::string describe_changes(const RuleSet& old_rules, const RuleSet& new_rules);

}  // namespace fyke
