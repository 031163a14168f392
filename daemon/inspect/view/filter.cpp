#include "daemon/inspect/view/filter.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/log/times.h"
#include "daemon/settings/values.h"
#include "engine/base/text.h"
#include "engine/rule/defaults.h"
#include "engine/rule/definitions.h"

namespace fyke {
namespace {

using Text = std::string_view;
using Test = AlertFilter::Test;
using NumberSet = RangeSet<std::uint64_t>;

// Such as "1,5-9".
Result<NumberSet> parse_numbers(Text text) {
    std::vector<NumberSet::Range> ranges;
    for (const Text item : split(text, ", ")) {
        const std::size_t dash = item.find('-');
        const auto first = parse_unsigned(item.substr(0, dash));
        const auto last = parse_unsigned(item.substr(dash + 1));
        if (!first || !last || *first > *last)
            return fail(fmt::format("expected a number or a range such as 5-9, not '{}'", item));
        ranges.push_back({*first, *last});
    }
    if (ranges.empty()) return fail("expected a number");
    return NumberSet(std::move(ranges));
}

Result<Test> number_test(const AlertFields& fields, Text text) {
    return parse_numbers(text).map([&](const NumberSet& numbers) {
        return Test{fields, [=](const LoggedAlert& alert) {
                        return std::ranges::any_of(fields, [&](AlertField field) {
                            const auto number = alert.number(field);
                            return number && numbers.contains(*number);
                        });
                    }};
    });
}

// A sid or a range, or a rule as logs name it: GID:SID, with or without its revision.
Result<Test> rule_test(Text text) {
    const auto parts = split(text, "[:]");
    if (parts.size() != 2 && parts.size() != 3) return number_test({"sid"}, text);
    auto gid = number_test({"gid"}, parts[0]);
    auto sid = number_test({"sid"}, parts[1]);
    if (!gid || !sid) return gid ? sid : gid;
    return Test{{"sid"}, [gid = gid->holds, sid = sid->holds](const LoggedAlert& alert) {
                    return sid(alert) && (!alert.has("gid") || gid(alert));
                }};
}

Result<Test> sid_test(Text text) {
    std::vector<Test> rules;
    for (const Text item : split(text, ", ")) {
        auto rule = rule_test(item);
        if (!rule) return rule;
        rules.push_back(std::move(*rule));
    }
    if (rules.empty()) return fail("expected a number");
    return Test{{"sid"}, [rules](const LoggedAlert& alert) {
                    return std::ranges::any_of(rules,
                                               [&](const Test& rule) { return rule.holds(alert); });
                }};
}

// Of a sound list. Lists within it are opened, unless they are negated.
std::vector<Text> address_items(Text list) {
    std::vector<Text> items;
    while (!(list = trim(list, "[, \t")).empty()) {
        std::size_t end = list.find_first_not_of("! \t");
        for (int depth = 0; end < list.size(); ++end) {
            if (depth == 0 && Text(",] \t").find(list[end]) != Text::npos) break;
            depth += (list[end] == '[') - (list[end] == ']');
        }
        if (end > 0) items.push_back(list.substr(0, end));
        list.remove_prefix(std::clamp<std::size_t>(end, 1, list.size()));
    }
    return items;
}

Result<Test> any_end_test(const AlertFields& fields, Text text) {
    const std::string list = fmt::format("[{}]", text);
    const auto addresses = Definitions().addresses(list);
    if (!addresses) return fail(addresses.error().message);
    return Test{fields, [fields, set = *addresses](const LoggedAlert& alert) {
                    return std::ranges::any_of(fields, [&](AlertField field) {
                        const auto address = parse_address(alert[field]);
                        return address && set.contains(as_number(*address));
                    });
                }};
}

// As a rule's header has them. Some end must be among those included, if any are, and no end among
// those left out.
Result<Test> address_test(const AlertFields& fields, Text text) {
    if (auto whole = any_end_test(fields, text); !whole) return whole;
    std::vector<Test> included, excluded;
    for (const Text item : address_items(text)) {
        const bool is_negated = item.starts_with('!');
        auto test = any_end_test(fields, item.substr(is_negated ? 1 : 0));
        if (!test) return test;
        (is_negated ? excluded : included).push_back(std::move(*test));
    }
    return Test{fields, [included, excluded](const LoggedAlert& alert) {
                    const auto holds = [&](const Test& test) { return test.holds(alert); };
                    return (included.empty() || std::ranges::any_of(included, holds)) &&
                           std::ranges::none_of(excluded, holds);
                }};
}

Test text_test(AlertField field, Text part) {
    return {{field}, [field, part = std::string(part)](const LoggedAlert& alert) {
                return find_ignoring_case(alert[field], part) != Text::npos;
            }};
}

// Logs have a class in words, and rules have its name.
Test class_test(Text text) {
    const auto* named = std::ranges::find(default_classes, text, &DefaultClass::name);
    if (named == default_classes.end()) return text_test("class", text);
    return {{"class"}, [named](const LoggedAlert& alert) {
                return equal_ignoring_case(alert["class"], named->description);
            }};
}

Result<Test> action_test(Text text) {
    static constexpr auto words = std::to_array<Text>(
        {"allow", "drop", "block", "would_drop", "would_block", "allowed", "blocked"});
    std::vector<Text> wanted;
    for (const Text word : split(text, ", ")) {
        const auto index = parse_choice(word, words);
        if (!index) return fail(index.error());
        wanted.push_back(words[*index]);
    }
    return Test{{"action", "verdict"}, [wanted](const LoggedAlert& alert) {
                    return std::ranges::count(wanted, alert["action"]) > 0 ||
                           std::ranges::count(wanted, alert.value("verdict", {})) > 0;
                }};
}

Result<Test> time_test(bool is_start, Text text, bool utc) {
    return parse_moment(text, utc, std::chrono::system_clock::now()).map([&](Time moment) {
        return Test{{"timestamp"}, [=](const LoggedAlert& alert) {
                        return alert.time && (*alert.time >= moment) == is_start;
                    }};
    });
}

Result<Test> field_test(Text text, bool utc) {
    const std::size_t equals = text.find('=');
    if (equals == Text::npos) return fail("expected a field and a value, as in proto=UDP");
    return find_alert_field(text.substr(0, equals)).map([&](AlertField field) {
        return Test{
            {field}, [=, value = std::string(text.substr(equals + 1))](const LoggedAlert& alert) {
                const auto is_it = [&](Text each) { return equal_ignoring_case(each, value); };
                return is_it(alert.value(field, {.utc = utc})) ||
                       (field.repeats() && std::ranges::any_of(alert.items(field), is_it));
            }};
    });
}

Result<Test> test_for(Text flag, Text text, bool utc) {
    if (flag == "--since" || flag == "--until") return time_test(flag == "--since", text, utc);
    if (flag == "--sid") return sid_test(text);
    if (flag == "--priority") return number_test({"priority"}, text);
    if (flag == "--port") return number_test({"src_port", "dst_port"}, text);
    if (flag == "--host") return address_test({"src_addr", "dst_addr"}, text);
    if (flag == "--src") return address_test({"src_addr"}, text);
    if (flag == "--dst") return address_test({"dst_addr"}, text);
    if (flag == "--class") return class_test(text);
    if (flag == "--action") return action_test(text);
    if (flag == "--msg") return text_test("msg", text);
    return field_test(text, utc);
}

}  // namespace

Result<void> AlertFilter::add(Text flag, Text text, bool utc) {
    auto test = test_for(flag, text, utc);
    if (!test) return fail(fmt::format("{}: {}", flag, test.error()));
    test->flag = flag;
    tests_.push_back(std::move(*test));
    return {};
}

AlertFieldSet AlertFilter::fields() const {
    AlertFieldSet all;
    for (const Test& test : tests_) all |= as_field_set(test.fields);
    return all;
}

bool AlertFilter::passes(const LoggedAlert& alert) {
    const auto is_there = [&](AlertField field) { return !alert.value(field, {}).empty(); };
    for (Test& test : tests_)
        if (!test.has_met_field) test.has_met_field = std::ranges::any_of(test.fields, is_there);
    return std::ranges::all_of(tests_, [&](const Test& test) { return test.holds(alert); });
}

std::vector<Text> AlertFilter::idle_flags() const {
    std::vector<Text> flags;
    for (const Test& test : tests_)
        if (!test.has_met_field) flags.push_back(test.flag);
    return flags;
}

}  // namespace fyke
