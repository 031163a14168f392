#include "daemon/control/rule_changes.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pfr/core.hpp>
#include <map>
#include <type_traits>

namespace fyke {
namespace {

// Compares plain data member by member, so that no new keyword or field can be forgotten here.
struct SameMeaning {
    template <typename Value>
    bool operator()(const Value& one, const Value& other) const {
        if constexpr (std::equality_comparable<Value>)
            return one == other;
        else
            return members(one, other, std::make_index_sequence<boost::pfr::tuple_size_v<Value>>());
    }

    template <typename Value>
    bool operator()(const std::vector<Value>& one, const std::vector<Value>& other) const {
        return std::ranges::equal(one, other, *this);
    }

    template <typename Value>
    bool operator()(const std::optional<Value>& one, const std::optional<Value>& other) const {
        return one && other ? (*this)(*one, *other) : !one && !other;
    }

    template <typename... Values>
    bool operator()(const std::variant<Values...>& one,
                    const std::variant<Values...>& other) const {
        return std::visit(
            [&]<typename Value>(const Value& value) {
                const Value* counterpart = std::get_if<Value>(&other);
                return counterpart != nullptr && (*this)(value, *counterpart);
            },
            one);
    }

    // A rule that has only moved is the same.
    bool operator()(const Location& /*one*/, const Location& /*other*/) const { return true; }

    // It is compiled from the pattern that stands beside it.
    bool operator()(const std::shared_ptr<const RuleRegex>& /*one*/,
                    const std::shared_ptr<const RuleRegex>& /*other*/) const {
        return true;
    }

    // A list is known by the name beside it. What it holds is no part of the rule.
    bool operator()(const std::shared_ptr<Dataset>& /*one*/,
                    const std::shared_ptr<Dataset>& /*other*/) const {
        return true;
    }
    bool operator()(const std::shared_ptr<const AddressList>& /*one*/,
                    const std::shared_ptr<const AddressList>& /*other*/) const {
        return true;
    }

    template <typename Value, std::size_t... index>
    bool members(const Value& one, const Value& other,
                 std::index_sequence<index...> /*all*/) const {
        return ((*this)(boost::pfr::get<index>(one), boost::pfr::get<index>(other)) && ...);
    }
};

bool stops_packets(const Rule& rule) {
    return rule.acts && rule.signature.action != Action::alert &&
           rule.signature.action != Action::pass;
}

using GidAndSid = std::pair<std::uint32_t, std::uint32_t>;

std::map<GidAndSid, const Rule*> by_sid(const RuleSet& rules) {
    std::map<GidAndSid, const Rule*> found;
    for (const Program& program : rules.programs())
        found[{program.rule.signature.gid, program.rule.signature.sid}] = &program.rule;
    return found;
}

std::string sid_line(std::string_view title, std::span<const GidAndSid> rules) {
    std::string line = fmt::format("{} {}{}", title, rules.size(), rules.empty() ? "" : ":");
    for (const auto& [gid, sid] : rules)
        line += gid == 1 ? fmt::format(" {}", sid) : fmt::format(" {}:{}", gid, sid);
    return line + "\n";
}

}  // namespace

std::string describe_changes(const RuleSet& old_rules, const RuleSet& new_rules) {
    const auto before = by_sid(old_rules);
    const auto after = by_sid(new_rules);
    std::vector<GidAndSid> added, removed, changed, newly_blocking;
    for (const auto& [id, rule] : after) {
        const Rule* old = before.contains(id) ? before.at(id) : nullptr;
        if (old == nullptr) added.push_back(id);
        if (old != nullptr && !SameMeaning()(*old, *rule)) changed.push_back(id);
        if (stops_packets(*rule) && (old == nullptr || !stops_packets(*old)))
            newly_blocking.push_back(id);
    }
    for (const auto& [id, rule] : before)
        if (!after.contains(id)) removed.push_back(id);
    return sid_line("added", added) + sid_line("removed", removed) + sid_line("changed", changed) +
           sid_line("newly blocking", newly_blocking);
}

}  // namespace fyke
