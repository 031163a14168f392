// From payloads and updates to jobs for the scanner, and from its hits back to them.
#pragma once

#include "engine/compile/rule_set.h"
#include "engine/detect/input.h"

namespace fyke {

// For each packet of the batch in turn. Its `group` is set.
void plan_scans(const RuleSet& rules, const PacketContext& context, ScanBatch& batch);

// Once the scanner has answered.
void sort_hits(ScanBatch& batch);

}  // namespace fyke
