// An explanation for a person, or as one line of JSON.
#pragma once

#include <string>

#include "daemon/inspect/explain/explainer.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

std::string explanation_text(const Explanation& explanation, const Terminal& terminal);
std::string explanation_json(const Explanation& explanation);

}  // namespace fyke
