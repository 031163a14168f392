// One rule, from its statement to its data.
#pragma once

#include "engine/rule/definitions.h"
#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// A rule is taken whole or not at all: no option is ever left out.
Parsed<Rule> parse_rule(const Statement& statement, Dialect dialect, Definitions& definitions);

}  // namespace fyke
