// One rule, from its statement to its data.
#pragma once

#include "engine/rule/definitions.h"
#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// A rule is taken whole or not at all: no option is ever left out. `new_action`, unless it is
// empty, is Snort 3's word for the action to take in place of the rule's own.
Parsed<Draft> parse_rule(const Statement& statement, Dialect dialect, Definitions& definitions,
                         std::string_view new_action);

}  // namespace fyke
