// Reads the rule files that the settings name, and loads and tunes them.
#pragma once

#include <span>
#include <string>

#include "daemon/settings/settings.h"
#include "engine/rule/loader.h"

namespace fyke {

// A folder or a tar file stands for each classification.config, reference.config and threshold.conf
// in or below it, then its *.rules in sorted order. `rule_texts` come last. Fails if a path cannot
// be read, if load_rules does, or for want of memory.
Result<LoadedRules, Diagnostic> load_rule_files(const Settings& settings,
                                                std::span<const std::string> rule_texts);

}  // namespace fyke
