// The values of the `tuning` keys. An item is text, or a YAML map as a line of KEY:VALUE for each
// of its entries.
#pragma once

#include <string_view>
#include <vector>

#include "engine/base/result.h"
#include "engine/rule/tuning.h"

namespace fyke {

// Gives `change` once for each selector in the item, as in "class:[a,b]" or "1:5, 1:9".
Result<void> add_changes(RuleChange change, std::string_view item, Tuning& tuning);

// A selector, or a `source`, `destination` or `address`, or one of each.
Result<void> add_suppression(std::string_view item, Tuning& tuning);

Result<void> set_policy(std::string_view name, Tuning& tuning);

}  // namespace fyke
