#include "daemon/settings/tuning_keys.h"

#include <fmt/core.h>

#include <array>

#include "daemon/settings/values.h"
#include "engine/base/text.h"

namespace fyke {

Result<void> add_changes(RuleChange change, std::string_view item, Tuning& tuning) {
    if (trim(item).empty()) return fail("an item is empty");
    if (trim(item).find('\n') != std::string_view::npos)
        return fail("an item names rules by one of sid, class and file");
    const std::size_t opening = item.find(":[");
    const bool is_regex = item.starts_with("pcre:");
    const bool is_list = !is_regex && opening != std::string_view::npos;
    const std::string_view key = item.substr(0, is_list ? opening + 1 : 0);
    for (const std::string_view value : split(item.substr(key.size()), is_regex ? "" : "[,]")) {
        const auto selector = parse_selector(fmt::format("{}{}", key, value));
        if (!selector) return fail(selector.error());
        change.selector = *selector;
        tuning.changes.push_back(change);
    }
    return {};
}

Result<void> add_suppression(std::string_view item, Tuning& tuning) {
    RuleChange change{.kind = RuleChange::Kind::suppress};
    std::string selector;
    for (const std::string_view line : split(item, "\n")) {
        const std::string_view key = line.substr(0, line.find(':'));
        if (key != "source" && key != "destination" && key != "address") {
            selector += fmt::format("{}\n", line);
            continue;
        }
        if (!change.addresses.empty())
            return fail("an item takes one of source, destination and address");
        change.addresses = line.substr(std::min(key.size() + 1, line.size()));
        if (change.addresses.empty()) return fail(fmt::format("{} needs an address", key));
        if (key != "address") change.track = key == "source" ? Track::source : Track::destination;
    }
    if (split(selector, "\n").size() > 1)
        return fail(
            "an item takes one of sid, class and file, and one of source, destination and address");
    if (selector.empty() && !change.addresses.empty()) {
        tuning.changes.push_back(std::move(change));
        return {};
    }
    if (change.addresses.empty()) change.addresses = "any";
    return add_changes(std::move(change), selector, tuning);
}

Result<void> set_policy(std::string_view name, Tuning& tuning) {
    constexpr std::array<std::string_view, 5> names{"none", "connectivity", "balanced", "security",
                                                    "max-detect"};
    if (name.ends_with("-ips")) name.remove_suffix(4);
    return parse_choice(name, names).map([&](std::size_t index) {
        tuning.policy = index == 0 ? "" : names[index];
    });
}

}  // namespace fyke
