// Tuning: which rules are on and what they do, decided without editing the vendor's files.
//
// The policy comes first. Then come PulledPork's lists, in its order (enable, drop, disable), and
// last the settings' own changes, of which one for a single sid wins over a wider one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/rule.h"
#include "engine/rule/selector.h"

namespace fyke {

struct RuleChange {
    enum class Kind : std::uint8_t { enable, act, disable, suppress };

    Kind kind = Kind::enable;
    Selector selector{};
    Action action = Action::alert;  // For `act`.
    std::string addresses{};        // For `suppress`: a list as in a rule's header,
    std::optional<Track> track{};   // at this end, or at either.
    std::string list{};             // The PulledPork file that it is from, if any,
    std::size_t line = 0;           // and where.
};

struct Tuning {
    std::string policy{};  // Such as "balanced"; empty for none.
    std::vector<RuleChange> changes{};

    bool empty() const noexcept { return policy.empty() && changes.empty(); }
};

// Adds the entries of an enablesid, dropsid (`act`) or disablesid file. Returns its faults.
std::vector<Diagnostic> read_sid_list(RuleChange::Kind kind, const std::string& path,
                                      std::string_view text, Tuning& tuning);

// What tuning has to say of one rule.
struct Fate {
    bool is_on = true;
    std::optional<Action> action{};
    bool drop_is_by_dialect = false;  // It is the word `drop` as the rule itself would mean it.
    std::vector<const RuleChange*> suppressions{};
};

class Tuner {
public:
    explicit Tuner(Tuning tuning);

    // Whether it could turn on a rule that is commented out.
    bool can_enable() const noexcept { return can_enable_; }

    // A policy has no say in a file whose rules name none, such as the operator's own.
    Fate decide(const RuleLabel& rule, bool file_has_policies);

    // A warning for each selector that has matched no rule.
    std::vector<Diagnostic> unmatched() const;

private:
    void apply_policy(const RuleLabel& rule, Fate& fate);

    Tuning tuning_;
    std::vector<bool> has_matched_;  // By change.
    bool can_enable_ = false;
    bool policy_has_matched_ = false;
    PcreScratch scratch_;
};

// A rule that is off, and changes flowbits.
struct SpareRule {
    Rule rule;
    bool was_on = false;  // Before tuning.
};

// Takes from `spares` the rules that change a bit which one of `rules` tests, and those that they
// need in turn, and makes them silent. What the vendor had turned off comes back only for the sake
// of `woken_bits`, which the rules that tuning turned on test.
std::vector<Rule> take_needed_setters(std::span<const Rule> rules,
                                      std::span<const FlowbitUse> woken_bits,
                                      std::vector<SpareRule>& spares);

// Counts of rules.
struct TuningReport {
    std::size_t enabled = 0;
    std::size_t disabled = 0;
    std::size_t actions_changed = 0;
    std::size_t suppressed = 0;
    std::size_t kept_for_flowbits = 0;
};

}  // namespace fyke
