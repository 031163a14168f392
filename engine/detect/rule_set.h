// Rules compiled for an engine. Immutable, and shared by all workers.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "engine/detect/address_index.h"
#include "engine/detect/lanes.h"
#include "engine/detect/program.h"
#include "engine/detect/roster.h"
#include "engine/match/contract.h"

namespace fyke {

struct KeyedRule {
    RuleId rule;
    Buffer buffer;  // Where the key must be.
};

class RuleSet {
public:
    std::size_t size() const noexcept { return programs_.size(); }
    const PatternSet& patterns() const noexcept { return patterns_; }
    const Matcher& matcher() const noexcept { return *matcher_; }

    // Rules are tried in the order of their ids, which puts those that set flowbits first.
    const Program& program(RuleId id) const noexcept { return programs_[id]; }
    std::span<const Program> programs() const noexcept { return programs_; }
    std::span<const KeyedRule> keyed_by(PatternId pattern) const noexcept {
        return keyed_by_[pattern];
    }

    // Of the rules that match one packet, Snort reports the higher first.
    std::uint32_t rank(RuleId id) const noexcept { return ranks_[id]; }

    const std::shared_ptr<const Roster>& roster() const noexcept { return roster_; }
    const Lanes& lanes() const noexcept { return lanes_; }
    const AddressIndex& address_index() const noexcept { return address_index_; }
    std::span<const RuleId> event_rules() const noexcept { return event_rules_; }

    BufferSet buffers() const noexcept { return buffers_; }  // That any rule reads.
    std::span<const RuleId> blocking_rules() const noexcept { return blocking_rules_; }
    bool can_drop() const noexcept { return !blocking_rules_.empty(); }
    bool joins_heads() const noexcept { return joins_heads_; }
    bool scans_regexes() const noexcept { return scans_regexes_; }

private:
    friend Result<std::shared_ptr<const RuleSet>> compile_rules(std::vector<Rule>, const Engine&);

    std::vector<Program> programs_;
    std::vector<std::uint32_t> ranks_;
    PatternSet patterns_;
    std::vector<std::vector<KeyedRule>> keyed_by_;
    std::shared_ptr<const Roster> roster_;
    Lanes lanes_;
    AddressIndex address_index_;
    std::vector<RuleId> event_rules_;
    std::vector<RuleId> blocking_rules_;  // Those that `can_block`.
    std::unique_ptr<Matcher> matcher_;
    BufferSet buffers_ = 0;
    bool joins_heads_ = false;
    bool scans_regexes_ = false;
};

// Leaves out the rules that are not enabled.
Result<std::shared_ptr<const RuleSet>> compile_rules(std::vector<Rule> rules, const Engine& engine);

}  // namespace fyke
