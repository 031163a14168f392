// Who is who in a rule set. A flow that sleeps through reloads keeps the map that its rule ids
// refer to, and not the whole set, until its next packet has them translated.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/compile/program.h"

namespace fyke {

class RuleIdMap {
public:
    explicit RuleIdMap(std::span<const Program> programs);

    // The id here of the rule that has `id` in `other`. None if it has gone, or has been revised.
    std::optional<RuleId> translate(RuleId id, const RuleIdMap& other) const noexcept;

private:
    std::vector<std::uint64_t> identities_;  // By id.
    std::vector<RuleId> by_identity_;
};

}  // namespace fyke
