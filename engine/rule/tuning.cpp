#include "engine/rule/tuning.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t selector_regex_steps = 10'000'000;

// Commas part the entries, but not within the brackets of a regex.
std::vector<std::string_view> entries_of(std::string_view line) {
    std::vector<std::string_view> entries;
    std::size_t start = 0;
    int depth = 0;
    for (std::size_t at = 0; at <= line.size(); ++at) {
        if (at < line.size() && (line[at] == '{' || line[at] == '[')) ++depth;
        if (at < line.size() && (line[at] == '}' || line[at] == ']')) --depth;
        if (at < line.size() && (line[at] != ',' || depth > 0)) continue;
        if (const auto entry = trim(line.substr(start, at - start)); !entry.empty())
            entries.push_back(entry);
        start = at + 1;
    }
    return entries;
}

// The bits and the groups that some rules test.
class TestedBits {
public:
    void add(std::span<const FlowbitUse> uses) {
        for (const FlowbitUse& use : uses) {
            if (!use.is_test()) continue;
            names_.insert(use.names.begin(), use.names.end());
            if (use.names.empty()) groups_.insert(use.group);
        }
    }

    bool are_changed_by(const Rule& rule) const {
        return std::ranges::any_of(rule.flowbits, [&](const FlowbitUse& use) {
            const auto is_tested = [&](const std::string& name) { return names_.contains(name); };
            return !use.is_test() &&
                   (groups_.contains(use.group) || std::ranges::any_of(use.names, is_tested));
        });
    }

private:
    std::set<std::string> names_;
    std::set<std::string> groups_;
};

}  // namespace

std::vector<Diagnostic> read_sid_list(RuleChange::Kind kind, const std::string& path,
                                      std::string_view text, Tuning& tuning) {
    std::vector<Diagnostic> faults;
    for (std::size_t number = 1; !text.empty(); ++number) {
        const std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        for (const std::string_view entry : entries_of(line.substr(0, line.find('#')))) {
            const auto selector = parse_selector(entry);
            if (!selector) {
                faults.push_back(
                    {.file = path,
                     .line = number,
                     .column = static_cast<std::size_t>(entry.data() - line.data()) + 1,
                     .length = entry.size(),
                     .message = selector.error(),
                     .source_line = std::string(line)});
                continue;
            }
            tuning.changes.push_back({.kind = kind,
                                      .selector = *selector,
                                      .action = Action::drop,
                                      .list = path,
                                      .line = number});
        }
    }
    return faults;
}

Tuner::Tuner(Tuning tuning)
    : tuning_(std::move(tuning)),
      has_matched_(tuning_.changes.size()),
      scratch_(selector_regex_steps) {
    std::ranges::stable_sort(tuning_.changes, {}, [](const RuleChange& change) {
        const bool is_own = change.list.empty();
        return std::tuple(is_own, is_own && change.selector.is_one_sid(), change.kind);
    });
    can_enable_ =
        !tuning_.policy.empty() || std::ranges::any_of(tuning_.changes, [](const auto& change) {
            return change.kind == RuleChange::Kind::enable ||
                   (change.kind == RuleChange::Kind::act && !change.list.empty());
        });
}

void Tuner::apply_policy(const RuleLabel& rule, Fate& fate) {
    fate.is_on = false;
    for (const std::string_view policy : rule.policies) {
        const auto words = split(policy, " \t");
        if (words[0] != tuning_.policy + "-ips") continue;
        fate.is_on = policy_has_matched_ = true;
        if (words.back() == "alert") fate.action = Action::alert;
        if (words.back() == "drop") fate.action = Action::drop;
        if (words.back() == "block") fate.action = Action::block;
        fate.drop_is_by_dialect = true;
    }
}

Fate Tuner::decide(const RuleLabel& rule, bool file_has_policies) {
    Fate fate{.is_on = rule.is_on};
    const bool passes = rule.action == "pass";
    if (!tuning_.policy.empty() && file_has_policies && !passes) apply_policy(rule, fate);
    for (std::size_t i = 0; i < tuning_.changes.size(); ++i) {
        const RuleChange& change = tuning_.changes[i];
        if (!change.selector.matches(rule, scratch_)) continue;
        has_matched_[i] = true;
        if (change.kind == RuleChange::Kind::suppress) {
            fate.suppressions.push_back(&change);
        } else if (change.kind != RuleChange::Kind::act) {
            fate.is_on = change.kind == RuleChange::Kind::enable;
        } else if (!change.list.empty()) {
            // PulledPork uncomments an `alert` rule and writes `drop` in its place.
            if (rule.action != "alert") continue;
            fate.is_on = fate.drop_is_by_dialect = true;
            fate.action = change.action;
        } else if (!passes || change.selector.is_one_sid()) {  // An exception stays one.
            fate.action = change.action;
            fate.drop_is_by_dialect = false;
        }
    }
    return fate;
}

std::vector<Diagnostic> Tuner::unmatched() const {
    std::vector<Diagnostic> warnings;
    if (!tuning_.policy.empty() && !policy_has_matched_)
        warnings.push_back({.severity = Severity::warning,
                            .message = fmt::format("no rule is in the policy '{}'", tuning_.policy),
                            .help = "a rule names its policies in its metadata"});
    for (std::size_t i = 0; i < tuning_.changes.size(); ++i) {
        const RuleChange& change = tuning_.changes[i];
        if (has_matched_[i] || change.selector.kind == Selector::Kind::all) continue;
        warnings.push_back(
            {.severity = Severity::warning,
             .file = change.list,
             .line = change.line,
             .message = fmt::format("tuning: '{}' matches no rule", change.selector.text)});
    }
    return warnings;
}

std::vector<Rule> take_needed_setters(std::span<const Rule> rules,
                                      std::span<const FlowbitUse> woken_bits,
                                      std::vector<SpareRule>& spares) {
    TestedBits tested;
    TestedBits tested_by_woken;
    for (const Rule& rule : rules) tested.add(rule.flowbits);
    tested_by_woken.add(woken_bits);
    const auto is_idle = [&](const SpareRule& spare) {
        return !(spare.was_on ? tested : tested_by_woken).are_changed_by(spare.rule);
    };
    std::vector<Rule> setters;
    while (true) {
        const auto first = std::stable_partition(spares.begin(), spares.end(), is_idle);
        const std::span needed(first, spares.end());
        if (needed.empty()) return setters;
        for (auto& [rule, was_on] : needed) {
            tested.add(rule.flowbits);
            if (!was_on) tested_by_woken.add(rule.flowbits);
            rule.enabled = true;
            rule.acts = false;
            setters.push_back(std::move(rule));
        }
        spares.erase(first, spares.end());
    }
}

}  // namespace fyke
