// Suricata's `requires`, by which a rule set leaves out the rules that a sensor cannot run.
#pragma once

#include <optional>

#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// The first that fyke does not meet. It is asked before the rule is parsed, since the other options
// may be ones that fyke does not know.
std::optional<Fault> unmet_requirement(const Statement& rule);

// Checks the syntax alone.
void parse_requires(Arguments& arguments, Draft& draft);

}  // namespace fyke
