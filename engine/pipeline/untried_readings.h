// Whether a blocking rule could match in a reading of a stream that has not been tried.
//
// There are too many ways to read many doubtful bytes, and not every parser can start over. But no
// rule matches without its fast pattern, and that can be looked for in all readings at once.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/compile/rule_set.h"
#include "engine/pipeline/readings.h"

namespace fyke {

class UntriedReadings {
public:
    bool could_block(const Untried& untried, const PacketContext& packet, const RuleSet& rules);

private:
    const std::vector<Pattern>& fast_pattern_of(RuleId id, const RuleSet& rules);

    std::shared_ptr<const RuleIdMap> rule_ids_;
    std::vector<std::optional<std::vector<Pattern>>> fast_patterns_;  // By rule, once needed.
};

}  // namespace fyke
