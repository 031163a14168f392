#include "engine/rule/rule_states.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/rule/anomaly_rules.h"
#include "engine/rule/arguments.h"
#include "engine/rule/input_limits.h"

namespace fyke {

bool is_rule_state(const Statement& statement) {
    constexpr auto descriptive =
        std::to_array<std::string_view>({"gid", "sid", "enable", "rev", "msg", "rem", "priority",
                                         "classtype", "metadata", "reference"});
    if (!statement.is_rule || statement.fault || statement.is_commented) return false;
    const auto& options = statement.options;
    const auto has = [&](std::string_view name) {
        return std::ranges::find(options, name, &OptionText::name) != options.end();
    };
    if (statement.words.size() != 1)
        return options.size() == 3 && has("gid") && has("sid") && has("enable");
    const bool only_describes = std::ranges::all_of(options, [&](const OptionText& option) {
        return std::ranges::count(descriptive, option.name) > 0;
    });
    return only_describes && has("sid") && (has("enable") || label_of(statement, "").gid == 1);
}

Parsed<void> RuleStates::add(const Statement& state, const std::string& file, std::size_t line) {
    const RuleLabel label = label_of(state, file);
    if (label.sid == 0) return fail(Fault{state.text, "this rule state has no valid sid"});
    if (!is_action(state.verb))
        return fail(Fault{state.words[0], fmt::format("'{}' is not an action", state.verb)});
    std::optional<bool> is_on;
    for (const OptionText& option : state.options) {
        if (option.name != "enable") continue;
        Arguments arguments(option.name, option.value);
        const std::size_t choice =
            arguments.empty() ? 0 : arguments.choice(arguments.whole(), {"yes", "no", "inherit"});
        if (auto read = arguments.finish(); !read) return read;
        if (choice != 2) is_on = choice == 0;
    }
    states_[{label.gid, label.sid}] = {state.verb, is_on, &file, line};
    return {};
}

bool RuleStates::apply(RuleLabel& rule) {
    if (rule.gid == event_gid) return false;  // They are fyke's own, and only alert unless tuned.
    bool has_new_action = false;
    const auto set_action = [&](const std::string& action) {
        rule.action = action;
        has_new_action = true;
    };
    rule.is_on &= defaults.rules_are_on;
    const auto found = rule.is_commented ? states_.end() : states_.find({rule.gid, rule.sid});
    if (found != states_.end()) {
        State& state = found->second;
        state.has_matched = true;
        rule.is_on = state.is_on.value_or(rule.is_on);
        if (state.action != rule.action) set_action(state.action);
    }
    if (!defaults.action_override.empty()) set_action(defaults.action_override);
    const auto mapped = defaults.action_map.find(rule.action);
    if (mapped != defaults.action_map.end()) set_action(mapped->second);
    return has_new_action;
}

bool RuleStates::turn_off(std::uint32_t gid, std::uint32_t sid) {
    const auto found = states_.find({gid, sid});
    if (found == states_.end()) return false;
    found->second.has_matched = true;
    return found->second.is_on == false;
}

std::vector<Diagnostic> RuleStates::unmatched() const {
    std::vector<Diagnostic> warnings;
    for (const auto& [id, state] : states_) {
        const bool turns_off_builtin = id.first != 1 && state.is_on == false;
        if (state.has_matched || turns_off_builtin) continue;
        if (warnings.size() == rule_limit::diagnostics) break;
        warnings.push_back(
            {.severity = Severity::warning,
             .file = *state.file,
             .line = state.line,
             .message = fmt::format("the state of {}:{} is for a rule that fyke does not have",
                                    id.first, id.second)});
    }
    return warnings;
}

}  // namespace fyke
