#include "engine/rule/selector.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/rule/arguments.h"

namespace fyke {
namespace {

using Kind = Selector::Kind;

std::optional<std::uint32_t> parse_id(std::string_view text) {
    const auto number = parse_unsigned(trim(text));
    if (!number || *number > UINT32_MAX) return std::nullopt;
    return static_cast<std::uint32_t>(*number);
}

bool remove_prefix(std::string_view& text, std::string_view prefix) {
    const bool has_it = starts_ignoring_case(text, prefix);
    if (has_it) text.remove_prefix(prefix.size());
    return has_it;
}

std::string_view without_extension(std::string_view path) {
    return path.substr(0, path.size() - (path.ends_with(".rules") ? 6 : 0));
}

Result<Selector> parse_sids(std::string_view text, Selector selector) {
    const std::size_t dash = text.find('-');
    const std::string_view from = text.substr(0, dash);
    const std::string_view to = dash == npos ? text : text.substr(dash + 1);
    const auto gid_in = [](std::string_view end, std::optional<std::uint32_t> otherwise) {
        return end.find(':') == npos ? otherwise : parse_id(end.substr(0, end.find(':')));
    };
    const auto gid = gid_in(from, 1);
    const auto first = parse_id(from.substr(from.find(':') + 1));
    const auto last = parse_id(to.substr(to.find(':') + 1));
    if (!gid || !first || !last || gid != gid_in(to, gid) || *first > *last)
        return fail(
            fmt::format("'{}' is not a sid or a range, such as 1:220 or 1:220-1:230", text));
    selector.kind = Kind::sids;
    selector.gid = *gid;
    selector.first_sid = *first;
    selector.last_sid = *last;
    return selector;
}

Result<Selector> parse_regex(std::string text, Selector selector) {
    auto regex = Pcre::compile(
        {.kind = Pattern::Kind::regex, .text = std::move(text), .flags = {.caseless = true}});
    if (!regex)
        return fail(fmt::format("invalid regex in '{}': {}", selector.text, regex.error().message));
    selector.kind = Kind::regex;
    selector.regex = std::move(*regex);
    return selector;
}

bool is_file(std::string_view name, std::string_view path) {
    name = without_extension(name);
    path = without_extension(path);
    return path.ends_with(name) &&
           (path.size() == name.size() || path[path.size() - name.size() - 1] == '/');
}

// PulledPork puts the vendor before a file's name, and looks for the category anywhere in that.
bool is_in_category(std::string_view category, const RuleLabel& rule) {
    const std::string_view stem = without_extension(rule.file.substr(rule.file.rfind('/') + 1));
    std::string_view topic = stem;
    const bool is_et = remove_prefix(topic, "emerging-") || rule.text.find("\"ET") != npos;
    remove_prefix(topic, "snort3-");
    if (!remove_prefix(category, is_et ? "ET-" : "VRT-") && !remove_prefix(category, "Custom-"))
        return stem.find(category) != npos;
    return topic.starts_with(category) || stem.starts_with(category);
}

}  // namespace

RuleLabel label_of(const Statement& rule, std::string_view file) {
    RuleLabel label{.file = file,
                    .text = rule.text,
                    .action = rule.verb,
                    .is_on = !rule.is_commented,
                    .is_commented = rule.is_commented};
    if (const std::size_t at = rule.text.rfind("sid:"); rule.fault && at != npos) {
        const std::string_view rest = rule.text.substr(at + 4);
        label.sid = parse_rule_number(rest.substr(0, rest.find_first_of(";)"))).value_or(0);
    }
    for (const auto& [name, value, written] : rule.options) {
        if (name == "sid") label.sid = parse_rule_number(value).value_or(0);
        if (name == "gid") label.gid = parse_rule_number(value).value_or(1);
        if (name == "rev") label.rev = parse_rule_number(value).value_or(0);
        if (name == "classtype") label.class_name = trim(value, "\"");
        if (name == "enable" && equal_ignoring_case(value, "no")) label.is_on = false;
        if (name == "flowbits" && !starts_ignoring_case(value, "is")) label.changes_flowbits = true;
        if (name != "metadata") continue;
        for (std::string_view item : split(value, ","))
            if (remove_prefix(item, "policy ") && item.find("-ips") != npos)
                label.policies.push_back(trim(item));
    }
    return label;
}

bool Selector::matches(const RuleLabel& rule, PcreScratch& scratch) const {
    scratch.renew_budget();
    switch (kind) {
        case Kind::sids: return rule.gid == gid && rule.sid >= first_sid && rule.sid <= last_sid;
        case Kind::class_name: return equal_ignoring_case(rule.class_name, name);
        case Kind::file: return is_file(name, rule.file);
        case Kind::category: return is_in_category(name, rule);
        case Kind::regex:
            return regex &&
                   regex->search({as_bytes(rule.text)}, scratch).kind == PcreAnswer::Kind::match;
        case Kind::all: break;
    }
    return true;
}

Result<Selector> parse_selector(std::string_view text) {
    text = trim(text);
    Selector selector{.text = std::string(text)};
    if (text.empty()) return fail("an item is empty");
    if (is_digit(as_bytes(text)[0]) && std::ranges::none_of(as_bytes(text), is_letter))
        return parse_sids(text, selector);
    if (starts_ignoring_case(text, "MS") && text.size() > 2 && is_digit(as_bytes(text)[2]))
        return parse_regex(selector.text, selector);

    const std::size_t colon = text.find(':');
    const std::string word = lower_case(trim(text.substr(0, colon)));
    const bool is_name = !word.empty() && std::ranges::all_of(as_bytes(word), [](auto byte) {
        return is_letter(byte) || is_digit(byte) || byte == '-' || byte == '_' || byte == '.';
    });
    selector.name = trim(text.substr(colon + 1));
    if (!is_name || selector.name.empty() || (colon != npos && !is_letter(as_bytes(word)[0])))
        return fail(fmt::format(
            "'{}' names no rules; write a sid, class:NAME or file:NAME, with commas between",
            text));
    if (colon == npos) {
        selector.kind = Kind::category;
        selector.name = without_extension(text);
        return selector;
    }
    if (word == "sid") return parse_sids(selector.name, selector);
    if (word == "pcre") return parse_regex(selector.name, selector);
    if (word != "class" && word != "classtype" && word != "file")
        return parse_regex(word + "," + selector.name, selector);  // As in reference:cve,2009-0233.
    selector.kind = word == "file" ? Kind::file : Kind::class_name;
    return selector;
}

}  // namespace fyke
