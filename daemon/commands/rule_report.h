// Tells the operator what loading the rules found.
#pragma once

#include <span>

#include "engine/base/diagnostic.h"
#include "engine/rule/loader.h"

namespace fyke {

// Whether every diagnostic is shown or, when there are many, one for each cause.
enum class Excerpts { few, all };

void log_diagnostics(std::span<const Diagnostic> diagnostics, Excerpts excerpts);

// The diagnostics, the settings that are not applied, and the names that stand for nothing.
void log_findings(const LoadedRules& loaded, Excerpts excerpts);

}  // namespace fyke
