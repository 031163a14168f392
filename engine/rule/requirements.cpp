#include "engine/rule/requirements.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"

namespace fyke {
namespace {

using SuricataVersion = std::array<std::uint64_t, 3>;

// The release whose meaning fyke gives to rules.
constexpr SuricataVersion followed_version{7, 0, 10};

std::optional<SuricataVersion> parse_suricata_version(std::string_view text) {
    SuricataVersion version{};
    const auto parts = split(text, ".");
    if (parts.empty() || parts.size() > version.size()) return std::nullopt;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        const auto number = parse_unsigned(parts[i]);
        if (!number) return std::nullopt;
        version[i] = *number;
    }
    return version;
}

// Such as `>= 7.0.4 < 8`. None if it is malformed.
std::optional<bool> meets_comparisons(std::string_view text) {
    bool meets_all = true;
    do {
        const std::string_view sign = text.substr(0, find_other(text, "<>="));
        text = trim(text.substr(sign.size()));
        const std::size_t end = find_other(text, "0123456789.");
        const auto version = parse_suricata_version(text.substr(0, end));
        if (!version || (sign != "<" && sign != "<=" && sign != ">" && sign != ">="))
            return std::nullopt;
        meets_all &= followed_version == *version
                         ? sign.ends_with('=')
                         : (followed_version < *version) == (sign[0] == '<');
        text = trim(text.substr(end));
    } while (!text.empty());
    return meets_all;
}

bool has_option(std::string_view name) { return find_keyword(name, Dialect::suricata) != nullptr; }

bool has_feature(std::string_view name) {
    if (name == "ja3" || name == "ja4") return has_option(fmt::format("{}.hash", name));
    if (name == "output::file-store") return has_option("filestore");
    return name == "geoip" && has_option(name);
}

// None if it is malformed. One of a kind that fyke does not know is not met.
std::optional<bool> meets(std::string_view requirement) {
    const std::string_view kind = requirement.substr(0, find_any(requirement, " \t<>="));
    const std::string_view value = trim(requirement.substr(kind.size()));
    if (kind.empty() || value.empty()) return std::nullopt;
    if (kind == "feature") return has_feature(value);
    if (kind == "keyword") return has_option(value);
    if (kind != "version") return false;
    bool meets_any = false;
    for (const std::string_view choice : split(value, "|")) {
        const auto is_met = meets_comparisons(choice);
        if (!is_met) return std::nullopt;
        meets_any |= *is_met;
    }
    return meets_any;
}

}  // namespace

std::optional<Fault> unmet_requirement(const Statement& rule) {
    for (const OptionText& option : rule.options) {
        if (option.name != "requires") continue;
        for (const std::string_view requirement : split(option.value, ","))
            if (meets(requirement) == false)
                return Fault{
                    requirement,
                    fmt::format("the rule is left out, since it requires {}", requirement),
                    fmt::format("fyke reads rules as Suricata {}.{}.{} does", followed_version[0],
                                followed_version[1], followed_version[2])};
    }
    return std::nullopt;
}

void parse_requires(Arguments& arguments, Draft& /*draft*/) {
    for (const std::string_view requirement : split(arguments.whole(), ","))
        if (!meets(requirement))
            arguments.refuse(requirement, "this is not a requirement",
                             "write one like 'version >= 7.0.3', 'feature ja4' or 'keyword bsize'");
}

}  // namespace fyke
