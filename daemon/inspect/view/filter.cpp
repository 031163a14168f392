#include "daemon/inspect/view/filter.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/inspect/view/record_field.h"
#include "daemon/inspect/view/record_text.h"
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
        return Test{fields, [=](const LogRecord& record) {
                        return std::ranges::any_of(fields, [&](AlertField field) {
                            const auto number = record.number(field);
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
    return Test{{"sid"}, [gid = gid->holds, sid = sid->holds](const LogRecord& record) {
                    return sid(record) && (!record.has("gid") || gid(record));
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
    return Test{{"sid"}, [rules](const LogRecord& record) {
                    return std::ranges::any_of(
                        rules, [&](const Test& rule) { return rule.holds(record); });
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
    return Test{fields, [fields, set = *addresses](const LogRecord& record) {
                    return std::ranges::any_of(fields, [&](AlertField field) {
                        const auto address = parse_address(record[field]);
                        return address && set.contains(as_number(*address));
                    });
                }};
}

// As logs print one: 192.0.2.1:80 or [2001:db8::1]:80.
std::optional<Test> endpoint_test(const AlertFields& fields, Text text) {
    const std::size_t colon = text.rfind(':');
    if (colon == Text::npos) return std::nullopt;
    const Text host = text.substr(0, colon);
    const bool has_brackets = host.starts_with('[') && host.ends_with(']');
    const auto address = parse_address(has_brackets ? host.substr(1, colon - 2) : host);
    const auto port = parse_unsigned(text.substr(colon + 1));
    if (!address || !port || *port > UINT16_MAX || has_brackets == (host.find(':') == Text::npos))
        return std::nullopt;
    return Test{fields, [=](const LogRecord& record) {
                    return std::ranges::any_of(fields, [&](AlertField field) {
                        const AlertField of_port =
                            field == "src_addr" ? AlertField("src_port") : AlertField("dst_port");
                        return record.number(of_port) == port &&
                               parse_address(record[field]) == address;
                    });
                }};
}

// As a rule's header has them, or with ports. Some end must be among those included, if any are,
// and no end among those left out.
Result<Test> address_test(const AlertFields& fields, Text text) {
    std::vector<Test> included, excluded;
    std::string networks;
    for (const Text item : split(text, ",")) {
        const bool is_negated = item.starts_with('!');
        const bool is_nested =
            std::ranges::count(networks, '[') > std::ranges::count(networks, ']');
        if (auto test = endpoint_test(fields, item.substr(is_negated ? 1 : 0)); test && !is_nested)
            (is_negated ? excluded : included).push_back(std::move(*test));
        else
            networks.append(networks.empty() ? "" : ",").append(item);
    }
    if (!networks.empty() || (included.empty() && excluded.empty()))
        if (auto whole = any_end_test(fields, networks); !whole) return whole;
    for (const Text item : address_items(networks)) {
        const bool is_negated = item.starts_with('!');
        auto test = any_end_test(fields, item.substr(is_negated ? 1 : 0));
        if (!test) return test;
        (is_negated ? excluded : included).push_back(std::move(*test));
    }
    AlertFields with_ports = fields;
    if (text.find(':') != Text::npos) with_ports.insert(with_ports.end(), {"src_port", "dst_port"});
    return Test{with_ports, [included, excluded](const LogRecord& record) {
                    const auto holds = [&](const Test& test) { return test.holds(record); };
                    return (included.empty() || std::ranges::any_of(included, holds)) &&
                           std::ranges::none_of(excluded, holds);
                }};
}

Test text_test(AlertField field, Text part) {
    return {{field}, [field, part = std::string(part)](const LogRecord& record) {
                return find_ignoring_case(record[field], part) != Text::npos;
            }};
}

// Other records have a summary where an alert has a message.
Test message_test(Text part) {
    return {{"msg"},
            [part = std::string(part)](const LogRecord& record) {
                if (record.is_alert()) return find_ignoring_case(record["msg"], part) != Text::npos;
                return find_ignoring_case(record_summary(record), part) != Text::npos;
            },
            [](const LogRecord& record) { return !record.is_alert() || record.has("msg"); }};
}

Result<Test> flow_test(Text text) {
    const auto id = parse_unsigned(trim(text));
    if (!id) return fail(fmt::format("expected the number in a record's flow_id, not '{}'", text));
    return Test{{"flow_id"},
                [id](const LogRecord& record) { return record.number("flow_id") == id; }};
}

// Logs have a class in words, and rules have its name.
Test class_test(Text text) {
    const auto* named = std::ranges::find(default_classes, text, &DefaultClass::name);
    if (named == default_classes.end()) return text_test("class", text);
    return {{"class"}, [named](const LogRecord& record) {
                return equal_ignoring_case(record["class"], named->description);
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
    return Test{{"action", "verdict"}, [wanted](const LogRecord& record) {
                    return std::ranges::count(wanted, record["action"]) > 0 ||
                           std::ranges::count(wanted, record.value("verdict", {})) > 0;
                }};
}

Result<Test> time_test(bool is_start, Text text, bool utc) {
    return parse_moment(text, utc, std::chrono::system_clock::now()).map([&](Time moment) {
        return Test{{"timestamp"}, [=](const LogRecord& record) {
                        return record.time && (*record.time >= moment) == is_start;
                    }};
    });
}

Result<Test> field_test(Text text, bool utc) {
    const std::size_t equals = text.find('=');
    if (equals == Text::npos) return fail("expected a field and a value, as in proto=UDP");
    const auto field = RecordField::named(text.substr(0, equals));
    if (!field) return fail(field.error());
    const auto holds = [field = *field, utc,
                        wanted = field->in_usual_form(text.substr(equals + 1))](
                           const LogRecord& record) {
        const auto is_it = [&](Text each) { return equal_ignoring_case(each, wanted); };
        const std::vector<EveScalar> values = field.values(record, {.utc = utc});
        if (values.empty()) return wanted.empty();
        if (std::ranges::any_of(values, is_it, &EveScalar::text)) return true;
        // A list may also be given whole, as csv has it.
        return values.size() > 1 && std::ranges::any_of(field.sources(), [&](AlertField source) {
                   return is_it(record[source]);
               });
    };
    return Test{field->sources(), holds, [field = *field](const LogRecord& record) {
                    return !field.values(record, {}).empty();
                }};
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
    if (flag == "--msg") return message_test(text);
    if (flag == "--flow") return flow_test(text);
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

bool AlertFilter::passes(const LogRecord& record) {
    const auto is_there = [&](AlertField field) { return !record.value(field, {}).empty(); };
    for (Test& test : tests_)
        if (!test.has_met_field)
            test.has_met_field = test.has_field ? test.has_field(record)
                                                : std::ranges::any_of(test.fields, is_there);
    return std::ranges::all_of(tests_, [&](const Test& test) { return test.holds(record); });
}

std::vector<Text> AlertFilter::idle_flags() const {
    std::vector<Text> flags;
    for (const Test& test : tests_)
        if (!test.has_met_field) flags.push_back(test.flag);
    return flags;
}

}  // namespace fyke
