// Rules compiled for an engine. Immutable, and shared by all workers.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "engine/compile/address_index.h"
#include "engine/compile/program.h"
#include "engine/compile/rule_groups.h"
#include "engine/compile/rule_id_map.h"
#include "engine/match/contract.h"

namespace fyke {

// A rule whose fast pattern a pattern is.
struct PatternUse {
    RuleId rule;
    BufferId buffer;               // Where it must be hit.
    BytePrefilter byte_prefilter;  // Of a raw rule.
};

class RuleSet {
public:
    std::size_t size() const noexcept { return programs_.size(); }
    const PatternSet& patterns() const noexcept { return patterns_; }
    const Matcher& matcher() const noexcept { return *matcher_; }

    // Rules are tried in the order of their ids, which puts those that set flowbits first.
    const Program& program(RuleId id) const noexcept { return programs_[id]; }
    std::span<const Program> programs() const noexcept { return programs_; }
    std::span<const PatternUse> uses_of(PatternId pattern) const noexcept {
        return {uses_.data() + first_uses_[pattern], uses_.data() + first_uses_[pattern + 1]};
    }

    // Of the rules that match one packet, Snort reports the higher first.
    std::uint32_t rank(RuleId id) const noexcept { return ranks_[id]; }

    const std::shared_ptr<const RuleIdMap>& rule_ids() const noexcept { return rule_ids_; }
    const RuleGroups& groups() const noexcept { return groups_; }
    const AddressIndex& address_index() const noexcept { return address_index_; }
    std::span<const RuleId> anomaly_rules() const noexcept { return anomaly_rules_; }
    AnomalySet tested_events() const noexcept { return tested_events_; }

    const BufferSpec& buffer(BufferId id) const noexcept { return buffers_[id]; }
    bool reads(Stream stream) const noexcept { return streams_[static_cast<std::size_t>(stream)]; }
    std::span<const FieldSpec* const> fields_read() const noexcept { return fields_read_; }
    std::span<const RuleId> blocking_rules() const noexcept { return blocking_rules_; }
    bool can_drop() const noexcept { return !blocking_rules_.empty(); }
    bool joins_heads() const noexcept { return joins_heads_; }
    bool has_suricatas() const noexcept { return has_suricatas_; }
    bool scans_regexes() const noexcept { return scans_regexes_; }  // In every job.

private:
    friend class RuleCompiler;

    std::vector<Program> programs_;
    std::vector<std::uint32_t> ranks_;
    PatternSet patterns_;
    std::vector<PatternUse> uses_;
    std::vector<std::uint32_t> first_uses_{0};  // By pattern.
    std::shared_ptr<const RuleIdMap> rule_ids_;
    RuleGroups groups_;
    AddressIndex address_index_;
    AnomalySet tested_events_ = 0;
    std::vector<RuleId> anomaly_rules_;
    std::vector<RuleId> blocking_rules_;  // Those that `can_block`.
    std::unique_ptr<Matcher> matcher_;
    std::vector<BufferSpec> buffers_;
    std::bitset<8> streams_;                     // By Stream.
    std::vector<const FieldSpec*> fields_read_;  // Sorted.
    bool joins_heads_ = false;
    bool has_suricatas_ = false;
    bool scans_regexes_ = false;
};

// Leaves out the rules that are not enabled.
Result<std::shared_ptr<const RuleSet>> compile_rules(std::vector<Rule> rules, const Engine& engine);

}  // namespace fyke
