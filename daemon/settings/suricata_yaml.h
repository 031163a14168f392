// Takes fyke's settings from a suricata.yaml. What it does not apply goes to `Settings::unused`.
#pragma once

#include <span>
#include <vector>

#include "daemon/settings/settings.h"

namespace fyke {

// By the keys at its top level, whatever its name.
bool is_suricata_yaml(const SourceFile& file);

// Leaves out what `flags` replace: the rule files for -R, and the folder of the logs for -A. The
// caller applies the flags afterwards. Returns the errors.
std::vector<Diagnostic> apply_suricata_yaml(const SourceFile& file,
                                            std::span<const SettingOverride> flags,
                                            Settings& settings);

}  // namespace fyke
