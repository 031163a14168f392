#include "daemon/settings/yaml_secrets.h"

#include <algorithm>
#include <array>
#include <optional>

#include "daemon/settings/keys.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

bool is_secret_name(std::string_view word) {
    constexpr auto hints = std::to_array<std::string_view>({"redis", "passw", "_pass", "secret"});
    return std::ranges::any_of(
        hints, [&](std::string_view hint) { return find_ignoring_case(word, hint) != npos; });
}

std::vector<std::string_view> known_names() {
    std::vector<std::string_view> names(record_keys.begin(), record_keys.end());
    for (const SettingKey& key : setting_keys()) {
        names.push_back(key.name);
        for (const std::string_view part : split(key.name, ".")) names.push_back(part);
    }
    return names;
}

// A rule variable such as HOME_NET, or a key that takes no password, even if it is misspelt.
bool is_public_key(std::string_view name) {
    constexpr auto logins =
        std::to_array<std::string_view>({"redis", "alerts.redis", "pass", "auth", "pw", "pwd"});
    static const std::vector<std::string_view> names = known_names();
    if (std::ranges::count(logins, lower_case(name)) > 0) return false;
    if (std::ranges::count(names, name) > 0) return true;
    if (is_secret_name(name)) return false;
    for (const std::string_view known : names)
        if (std::ranges::is_permutation(name, known)) return is_public_key(known);
    if (const auto meant = closest(name, names); meant && name.starts_with(meant->front()))
        return is_public_key(*meant);
    return std::ranges::none_of(name, [](char byte) { return byte >= 'a' && byte <= 'z'; });
}

struct SecretStart {
    std::size_t at;
    bool is_comment = false;
};

std::optional<SecretStart> find_secret(std::string_view text) {
    for (const std::string_view word : split(text, " \t\n,{}[]")) {
        const auto at = static_cast<std::size_t>(word.data() - text.data());
        if (word.starts_with('#')) return SecretStart{at, true};
        if (word.find('@') != npos || word.find("://") != npos) return SecretStart{at};
        if (!word.ends_with(':')) {
            if (is_secret_name(word)) return SecretStart{at};
        } else if (!is_public_key(trim(word, "\"':"))) {
            return SecretStart{at + word.size()};
        }
    }
    return std::nullopt;
}

}  // namespace

std::size_t quotable_length(std::string_view text) {
    return find_secret(text).value_or(SecretStart{text.size()}).at;
}

std::size_t quotable_length(std::string_view file, std::size_t line) {
    std::size_t secret_indent = npos;  // Of the line on which an open secret value began.
    for (std::size_t number = 0;; ++number) {
        const std::string_view text = file.substr(0, file.find('\n'));
        file.remove_prefix(std::min(text.size() + 1, file.size()));
        const std::size_t indent = find_other(text, " \t");
        const std::string_view first = text.substr(indent, find_any(text.substr(indent), " \t"));
        const bool continues =
            secret_indent != npos && (indent > secret_indent || !first.ends_with(':'));
        // A key that is only indented too far is no part of the value.
        const bool is_setting = first.ends_with(':') && is_public_key(trim(first, ":"));
        if (number == line) return continues && !is_setting ? 0 : quotable_length(text);
        if (continues) continue;
        const auto secret = find_secret(text);
        secret_indent = secret && !secret->is_comment ? indent : npos;
    }
}

}  // namespace fyke
