#include "engine/compile/rule_id_map.h"

#include <algorithm>

#include "engine/base/hash.h"

namespace fyke {
namespace {

// People edit a rule and leave its `rev`, so this also takes in when and on what it is tried.
std::uint64_t identity_of(const Program& program) {
    const Signature& signature = program.rule.signature;
    return hash_words(
        0, {signature.gid, signature.sid, signature.rev, program.steps.size(),
            program.longest_content, static_cast<std::uint64_t>(program.is_found_in_field),
            program.on_head, program.on_body, program.on_trailer, program.segment_only});
}

}  // namespace

RuleIdMap::RuleIdMap(std::span<const Program> programs) {
    for (const Program& program : programs) {
        by_identity_.push_back(static_cast<RuleId>(identities_.size()));
        identities_.push_back(identity_of(program));
    }
    std::ranges::sort(by_identity_, {}, [&](RuleId id) { return identities_[id]; });
}

std::optional<RuleId> RuleIdMap::translate(RuleId id, const RuleIdMap& other) const noexcept {
    const std::uint64_t identity = other.identities_[id];
    const auto found = std::ranges::lower_bound(by_identity_, identity, {},
                                                [&](RuleId each) { return identities_[each]; });
    if (found == by_identity_.end() || identities_[*found] != identity) return std::nullopt;
    return *found;
}

}  // namespace fyke
