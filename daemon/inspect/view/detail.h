// One alert in full, for a person: what happened, to whom, by which rule, and the bytes.
#pragma once

#include <string>

#include "daemon/inspect/view/rule_index.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

std::string alert_detail(const LoggedAlert& alert, RuleIndex& rules, bool utc,
                         const Terminal& terminal);

}  // namespace fyke
