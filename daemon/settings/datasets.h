// The datasets of running rules, across a reload and across a restart.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "engine/rule/dataset.h"

namespace fyke {

class RuleSet;

using Datasets = std::map<std::string, std::shared_ptr<Dataset>, std::less<>>;

Datasets datasets_of(const RuleSet& rules);

// Before `newer` are used. Each takes over what has been added to and removed from the older one of
// its name and type. Returns the older ones that nothing replaces.
Datasets carry_over_changes(Datasets older, const Datasets& newer);

// For when there is no state folder.
void note_unsaved_datasets(const RuleSet& rules);

// Writes those with `save` or `state`, if there is a folder. Logs each fault, and then is false.
bool save_datasets(const Datasets& datasets, const std::string& state_folder);

}  // namespace fyke
