#include "daemon/inspect/explain/conditions.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/detect/trace.h"
#include "engine/rule/buffer_order.h"
#include "engine/rule/statement.h"

namespace fyke {
namespace {

using Kind = RuleCondition::Kind;

// Snort 2 and Suricata have these after a content or a buffer, as options of their own.
bool is_modifier(std::string_view name, Dialect dialect) {
    constexpr auto names = std::to_array<std::string_view>(
        {"nocase", "depth", "offset", "distance", "within", "rawbytes", "fast_pattern",
         "startswith", "endswith", "isdataat", "absent"});
    return std::ranges::count(names, name) > 0 ||
           std::ranges::count(transform_keywords().keywords, name, &Keyword::name) > 0 ||
           (dialect != Dialect::snort3 && name.starts_with("http_"));
}

std::size_t flowbit_tests(const Rule& rule) {
    return static_cast<std::size_t>(std::ranges::count_if(rule.flowbits, &FlowbitUse::is_test));
}

std::string option_words(const OptionText& option) {
    return option.value.empty() ? std::string(option.name)
                                : fmt::format("{}:{}", option.name, option.value);
}

// Parses the options again, and notes what each one adds to the rule.
std::vector<RuleCondition> trace_options(const Statement& statement, Draft& draft) {
    std::vector<RuleCondition> conditions;
    const Rule& rule = draft.rule;
    for (const OptionText& option : statement.options) {
        const std::array before{rule.packet_tests.size(), flowbit_tests(rule), rule.checks.size()};
        Arguments arguments(option.name, option.value, draft.dialect);
        if (const Keyword* keyword = find_keyword(option.name, draft.dialect))
            keyword->parse(arguments, draft);
        const std::array after{rule.packet_tests.size(), flowbit_tests(rule), rule.checks.size()};
        constexpr std::array kinds{Kind::packet_test, Kind::flowbit, Kind::check};
        for (std::size_t i = 0; i < kinds.size(); ++i)
            for (std::size_t index = before[i]; index < after[i]; ++index)
                conditions.push_back({kinds[i], option_words(option), index});
        if (option.name == "flow") conditions.push_back({Kind::flow, option_words(option)});
        const auto last = std::ranges::find(conditions.rbegin(), conditions.rend(), Kind::check,
                                            &RuleCondition::kind);
        if (before == after && last != conditions.rend() && is_modifier(option.name, draft.dialect))
            last->text += "; " + option_words(option);
    }
    return conditions;
}

// None if the options turn out not to make this rule.
std::optional<std::vector<RuleCondition>> written_options(const Statement& statement,
                                                          const Rule& rule) {
    Definitions definitions;
    Draft draft{.dialect = rule.signature.dialect, .definitions = definitions};
    draft.rule.is_suricatas = rule.is_suricatas;
    const std::vector<RuleCondition> written = trace_options(statement, draft);
    const auto origins = order_by_buffer(draft);
    if (!std::ranges::equal(draft.rule.checks, rule.checks, {}, &Check::index, &Check::index) ||
        flowbit_tests(draft.rule) != flowbit_tests(rule) ||
        draft.rule.packet_tests.size() > rule.packet_tests.size())
        return std::nullopt;

    // A protocol such as `ipv6` in the header makes the first tests of the packet.
    const std::size_t of_header = rule.packet_tests.size() - draft.rule.packet_tests.size();
    std::vector<RuleCondition> conditions;
    for (std::size_t i = 0; i < of_header; ++i)
        conditions.push_back({Kind::packet_test, std::string(statement.words[1]), i});
    std::vector<std::string> texts;
    for (const RuleCondition& condition : written)
        if (condition.kind == Kind::check) texts.push_back(condition.text);

    // The checks take the places of those written, in the order in which they run.
    std::size_t step = 0;
    for (RuleCondition condition : written) {
        if (condition.kind == Kind::packet_test) condition.index += of_header;
        if (condition.kind != Kind::check) {
            conditions.push_back(std::move(condition));
            continue;
        }
        for (; step < origins.size() && !origins[step]; ++step)
            conditions.push_back(
                {Kind::check, fmt::format("({})", buffer_name(rule, step + 1)), step});
        if (step == origins.size()) continue;
        conditions.push_back({Kind::check, texts[*origins[step]], step});
        ++step;
    }
    return conditions;
}

std::vector<RuleCondition> options_of(const Rule& rule, const Statement& statement) {
    if (auto options = written_options(statement, rule)) return std::move(*options);
    std::vector<RuleCondition> options;
    for (std::size_t i = 0; i < rule.packet_tests.size(); ++i)
        options.push_back({Kind::packet_test, fmt::format("(header option {})", i + 1), i});
    for (std::size_t i = 0; i < flowbit_tests(rule); ++i)
        options.push_back({Kind::flowbit, fmt::format("(flowbits test {})", i + 1), i});
    for (std::size_t i = 0; i < rule.checks.size(); ++i)
        options.push_back({Kind::check, fmt::format("(payload option {})", i + 1), i});
    return options;
}

}  // namespace

std::vector<RuleCondition> conditions_of(const Rule& rule, std::string_view text) {
    const Statement statement = take_statement(text).value_or(Statement{});
    const auto word = [&](std::size_t index, std::string_view otherwise) {
        return std::string(index < statement.words.size() ? statement.words[index] : otherwise);
    };
    std::vector<RuleCondition> conditions{{Kind::protocol, word(1, "(protocol)")}};
    for (const OptionText& option : statement.options)
        if (option.name == "service") conditions[0].text += ", " + option_words(option);
    const auto add_unless = [&](bool takes_all, Kind kind, std::string_view label,
                                std::size_t index) {
        if (!takes_all)
            conditions.push_back({kind, fmt::format("{} {}", label, word(index, "(a list)"))});
    };
    add_unless(rule.source.addresses.is_all(), Kind::source_address, "from", 2);
    add_unless(rule.source.ports.is_all(), Kind::source_port, "from port", 3);
    add_unless(rule.destination.addresses.is_all(), Kind::destination_address, "to", 5);
    add_unless(rule.destination.ports.is_all(), Kind::destination_port, "to port", 6);

    const std::vector<RuleCondition> options = options_of(rule, statement);
    // An option such as http_uri implies a direction.
    if (std::ranges::count(options, Kind::flow, &RuleCondition::kind) == 0)
        conditions.push_back({Kind::flow, "(flow)"});
    conditions.insert(conditions.end(), options.begin(), options.end());
    return conditions;
}

}  // namespace fyke
