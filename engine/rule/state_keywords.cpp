// Suricata's variables, host bits, and options that bear on the action.
#include "engine/rule/state_keywords.h"

#include <fmt/core.h>

#include <array>

#include "engine/base/hash.h"
#include "engine/base/text.h"
#include "engine/match/pcre.h"

namespace fyke {
namespace state_rows {
namespace {

using Of = StateUse::Of;
using Operation = StateUse::Operation;

// A host has the same bits as a source and as a destination.
VariableId id_of(Of of, std::string_view name) noexcept {
    constexpr std::uint64_t first_seed = 16;  // Flowbits and datasets have lower ones.
    return hash_text(first_seed + static_cast<unsigned>(of == Of::destination ? Of::source : of),
                     name);
}

void parse_flowint(Arguments& arguments, Draft& draft) {
    using enum StateUse::Operation;
    StateUse use{.id = id_of(Of::flow_number, arguments.next("a name"))};
    // The comma before the value may be left out.
    const std::string_view item = arguments.next("an operation");
    const std::size_t signs = find_other(item, "+-=!<>");
    const std::string_view verb = signs > 0 ? item.substr(0, signs) : item;
    use.operation =
        std::array{is_set, is_not_set, is_not_set, set,     add,     subtract,
                   equal,  differs,    less,       at_most, greater, at_least}[arguments.choice(
            verb,
            {"isset", "notset", "isnotset", "=", "+", "-", "==", "!=", "<", "<=", ">", ">="})];
    if (signs > 0) {
        const std::string_view value =
            signs < item.size() ? trim(item.substr(signs)) : arguments.next("a value");
        if (!value.empty() && is_letter(as_bytes(value)[0]))
            use.other = id_of(Of::flow_number, value);
        else
            use.number = static_cast<std::uint32_t>(arguments.number(value));
    }
    draft.rule.variables.push_back(std::move(use));
}

// The text is written as a content is, with or without the quotes.
template <Of of>
void parse_text_test(Arguments& arguments, Draft& draft) {
    const VariableId id = id_of(of, arguments.next("a name"));
    const std::string_view written = arguments.next("a text");
    const std::string quoted = fmt::format("\"{}\"", written);
    Arguments text("content", written.starts_with('"') ? written : quoted);
    Draft scratch{.dialect = draft.dialect, .definitions = draft.definitions};
    find_keyword("content", draft.dialect)->parse(text, scratch);
    if (const auto read = text.finish(); !read)
        return arguments.refuse(written, read.error().message, read.error().help);
    draft.rule.variables.push_back({.of = of,
                                    .operation = Operation::contains,
                                    .id = id,
                                    .text = std::get<Content>(scratch.rule.checks[0]).bytes});
}

// The operation and the name, which both keywords begin with. None for `noalert`.
std::optional<std::pair<Operation, std::string_view>> read_bit(Arguments& arguments, Draft& draft) {
    using enum StateUse::Operation;
    const std::size_t verb = arguments.choice(
        arguments.next("an operation"), {"set", "unset", "toggle", "isset", "isnotset", "noalert"});
    constexpr std::array operations{set, unset, toggle, is_set, is_not_set};
    if (verb < operations.size())
        return std::pair(operations[verb], arguments.next("the name of a bit"));
    raise_no_alert(draft);
    return std::nullopt;
}

void parse_xbits(Arguments& arguments, Draft& draft) {
    constexpr std::uint32_t usual_seconds = 30;
    const auto bit = read_bit(arguments, draft);
    if (!bit) return;
    const Of of = std::array{
        Of::source, Of::destination,
        Of::pair}[arguments.choice(arguments.required("track"), {"ip_src", "ip_dst", "ip_pair"})];
    draft.rule.variables.push_back(
        {of, bit->first, id_of(of, bit->second),
         arguments.number_or(arguments.named("expire"), usual_seconds, {.min = 1})});
}

void parse_hostbits(Arguments& arguments, Draft& draft) {
    constexpr std::uint32_t seconds = 300;
    const auto bit = read_bit(arguments, draft);
    if (!bit) return;
    const bool is_destination =
        !arguments.empty() && arguments.choice(arguments.next(""), {"src", "dst"}) == 1;
    const Of of = is_destination ? Of::destination : Of::source;
    draft.rule.variables.push_back({of, bit->first, id_of(of, bit->second), seconds});
}

// Of each group that captures, the name, or nothing.
std::vector<std::string_view> groups_in(std::string_view regex) {
    std::vector<std::string_view> names;
    bool is_in_class = false;
    for (std::size_t at = 0; at < regex.size(); at += regex[at] == '\\' ? 2 : 1) {
        if (is_among(regex[at], "[]")) is_in_class = regex[at] == '[';
        if (is_in_class || regex[at] != '(') continue;
        std::string_view rest = regex.substr(at + 1);
        if (!rest.starts_with('?') && !rest.starts_with('*')) names.emplace_back();
        if (!rest.starts_with("?P<") && !rest.starts_with("?<")) continue;
        rest.remove_prefix(rest.find('<') + 1);
        if (find_any(rest, "=!") > 0) names.push_back(rest.substr(0, rest.find('>')));
    }
    return names;
}

// `name` is `flow` or `pkt`, then `separator`, then the variable's own name.
std::optional<RegexCapture> capture_into(std::string_view name, char separator, std::size_t group) {
    const std::size_t end = name.find(separator);
    const std::string_view kind = name.substr(0, end);
    if (end == npos || end + 1 == name.size() || (kind != "flow" && kind != "pkt"))
        return std::nullopt;
    const Of of = kind == "flow" ? Of::flow_text : Of::packet_text;
    return RegexCapture{static_cast<std::uint8_t>(std::min<std::size_t>(group, UINT8_MAX)), of,
                        id_of(of, name.substr(end + 1))};
}

constexpr auto rows = std::to_array<Keyword>({
    {"flowint",
     "A number that is kept with the flow. `=`, `+` and `-` change it once the rule has matched. "
     "`isset`, `notset` and the comparisons test it, against a number or another variable.",
     "flowint:logins, +, 1;", parse_flowint, true},
    {"flowvar", "What a `pcre` has captured as `flow:NAME` holds this text.",
     R"(flowvar:user, "root";)", parse_text_test<Of::flow_text>, true},
    {"pktvar", "The same, for what it has captured in this packet as `pkt:NAME`.",
     R"(pktvar:user, "root";)", parse_text_test<Of::packet_text>, true},
    {"xbits",
     "`set`, `unset`, `toggle`, `isset` and `isnotset` of a bit on `ip_src`, `ip_dst` or "
     "`ip_pair`, across flows. It lasts for 30 seconds, or for `expire`.",
     "xbits:set, scanner, track ip_src, expire 60;", parse_xbits, true},
    {"hostbits", "The same bits, on `src` (the default) or `dst`. They last for 300 seconds.",
     "hostbits:isset, scanner, src;", parse_hostbits, true},
    {"bypass", "No rule applies to the rest of the flow.", "bypass;",
     [](Arguments& /*arguments*/, Draft& draft) { draft.rule.bypasses = true; }, true},
    {"alert", "A `pass` rule raises an alert too.", "alert;",
     [](Arguments& /*arguments*/, Draft& draft) { draft.rule.logs_pass = true; }, true},
});

}  // namespace
}  // namespace state_rows

void raise_no_alert(Draft& draft) {
    Rule& rule = draft.rule;
    if (!rule.is_suricatas || rule.signature.action == Action::alert)
        rule.acts = false;
    else if (rule.signature.action != Action::pass)
        rule.suppressions.emplace_back();
    rule.logs_pass = false;
}

std::string_view take_capture_names(std::string_view& regex) {
    for (std::size_t comma = regex.find(','); comma != npos; comma = regex.find(',', comma + 1)) {
        const std::string_view names = trim(regex.substr(comma + 1));
        if (!names.starts_with("flow:") && !names.starts_with("pkt:")) continue;
        const std::string_view before = trim(regex.substr(0, comma));
        const std::size_t slash = before.rfind('/');
        if (slash == npos || slash == 0 || before[slash - 1] == '\\' ||
            !std::ranges::all_of(as_bytes(before.substr(slash + 1)), is_letter))
            continue;
        regex = before;
        return names;
    }
    return {};
}

void add_captures(Arguments& arguments, Draft& draft, std::string_view names) {
    auto& checks = draft.rule.checks;
    auto* regex = checks.empty() ? nullptr : std::get_if<RegexTest>(&checks.back());
    if (regex == nullptr || (names.empty() && regex->pattern.text.find('<') == npos)) return;
    const auto groups = state_rows::groups_in(regex->pattern.text);
    std::vector<RegexCapture> captures;
    for (const std::string_view name : split(names, ", ")) {
        const auto capture = state_rows::capture_into(name, ':', captures.size() + 1);
        if (!capture) return arguments.refuse(name, "a capture is named flow:NAME or pkt:NAME");
        if (capture->group > groups.size())
            return arguments.refuse(name, "the regex has no group for this name");
        captures.push_back(*capture);
    }
    for (std::size_t i = 0; draft.rule.is_suricatas && i < groups.size(); ++i)
        if (const auto capture = state_rows::capture_into(groups[i], '_', i + 1))
            captures.push_back(*capture);
    for (const RegexCapture& capture : captures) {
        if (capture.group > Pcre::most_groups)
            return arguments.refuse(
                arguments.keyword(),
                fmt::format("only the first {} groups can be captured", Pcre::most_groups));
        draft.rule.variables.push_back({capture.of, StateUse::Operation::capture, capture.id});
    }
    if (!regex->negated) regex->captures = std::move(captures);
}

KeywordFamily state_keywords() { return {"Variables and actions", state_rows::rows}; }

}  // namespace fyke
