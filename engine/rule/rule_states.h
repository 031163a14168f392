// How a Snort 3 configuration changes rules without editing them: rule states, such as
// `block ( gid:1; sid:7; enable:yes; )`, and the defaults and action maps of `ips`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/selector.h"
#include "engine/rule/statement.h"

namespace fyke {

struct IpsDefaults {
    bool rules_are_on = true;       // default_rule_state
    std::string action_override{};  // Applied before the map.
    std::map<std::string, std::string> action_map{};
};

bool is_rule_state(const Statement& statement);

class RuleStates {
public:
    IpsDefaults defaults;

    // A later state replaces an earlier one, wherever the rule itself stands.
    Parsed<void> add(const Statement& state, const std::string& file, std::size_t line);

    // Changes the label's `is_on` and `action`. True if the action is no longer the rule's own
    // word.
    bool apply(RuleLabel& rule);

    // Of a rule that fyke makes itself, whose action no state changes.
    bool turn_off(std::uint32_t gid, std::uint32_t sid);

    // A warning for each state that has met no rule.
    std::vector<Diagnostic> unmatched() const;

private:
    struct State {
        std::string action;
        std::optional<bool> is_on;  // None to inherit.
        const std::string* file;
        std::size_t line;
        bool has_matched = false;
    };

    std::map<std::pair<std::uint32_t, std::uint32_t>, State> states_;
};

}  // namespace fyke
