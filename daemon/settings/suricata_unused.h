// The settings of a suricata.yaml that fyke does not apply, and which of them matter.
#pragma once

#include <string_view>
#include <vector>

#include "daemon/settings/suricata_tree.h"

namespace fyke {

// Whether Suricata has this key at the top level, and fyke's own YAML does not.
bool is_suricatas_section(std::string_view name);

// All that is not marked as used, but for what is empty, turned off, or as fyke has it anyway. A
// section of which nothing is used is named once.
std::vector<UnusedSetting> unused_suricata_settings(const SuricataNode& root);

}  // namespace fyke
