// Keywords that test or change the state of a flow.
#include <array>

#include "engine/base/text.h"
#include "engine/rule/anomaly_rules.h"
#include "engine/rule/state_keywords.h"

namespace fyke {
namespace {

// Of two opposites, which was given.
std::optional<bool> either(Arguments& arguments, bool first, bool second) {
    if (first && second) arguments.refuse(arguments.keyword(), "flow has two opposite conditions");
    return first || second ? std::optional(first) : std::nullopt;
}

void parse_flow(Arguments& arguments, Draft& draft) {
    if (arguments.empty()) arguments.next("a condition");
    const auto flag = [&](std::string_view word, std::string_view synonym = {}) {
        const bool by_synonym = arguments.flag(synonym);
        return arguments.flag(word) || by_synonym;
    };
    Rule& rule = draft.rule;
    if (const auto up =
            either(arguments, flag("to_server", "from_client"), flag("to_client", "from_server")))
        rule.direction = *up ? Direction::to_server : Direction::to_client;
    if (const auto state = either(arguments, flag("established"), flag("not_established")))
        rule.established = state;
    if (const auto stream = either(arguments, flag("only_stream"), flag("no_stream")))
        rule.in_stream = stream;
    if (const auto fragments = either(arguments, flag("only_frag"), flag("no_frag")))
        rule.defragmented = fragments;
    either(arguments, flag("stateless"), rule.established.has_value());
}

void parse_flowbits(Arguments& arguments, Draft& draft) {
    using Operation = FlowbitUse::Operation;
    if (arguments.flag("noalert")) return raise_no_alert(draft);
    const auto take_group = [&] {
        return std::string(arguments.empty() ? "" : arguments.next(""));
    };
    auto& uses = draft.rule.flowbits;
    if (arguments.flag("reset")) {
        uses.push_back({.operation = Operation::unset, .group = take_group()});
        return;
    }
    const std::string_view verb = arguments.next("an operation");
    const bool is_setx = equal_ignoring_case(verb, "setx");
    const auto operation = static_cast<Operation>(
        is_setx ? 0 : arguments.choice(verb, {"set", "unset", "toggle", "isset", "isnotset"}));
    const std::string_view names = arguments.next("the name of a bit");
    FlowbitUse use{.operation = operation, .group = take_group()};
    const bool whole_group = !use.group.empty() && (names == "all" || names == "any");
    use.any = whole_group ? names == "any" : names.find('|') != npos;
    if (use.any && (names.find('&') != npos || !use.is_test()))
        arguments.refuse(names, "'|' goes only in a test, and not together with '&'");
    if (!whole_group) {
        for (const std::string_view name : split(names, "&|")) use.names.emplace_back(name);
        if (use.names.empty()) arguments.refuse(names, "flowbits needs the name of a bit");
    }
    // To Suricata, `isnotset,a|b` asks whether either is missing.
    if (draft.rule.is_suricatas && operation == Operation::is_not_set && !whole_group)
        use.any = false;
    if (is_setx) uses.push_back({.operation = Operation::unset, .group = use.group});
    uses.push_back(std::move(use));
}

// Snort 3 writes `>100, to_server`, and Snort 2 `client, >, 100`.
void parse_stream_size(Arguments& arguments, Draft& draft) {
    const std::string_view first = arguments.next("a range");
    StreamSize test;
    std::size_t of = 0;
    if (first.find_first_of("0123456789") != npos) {
        test.range = arguments.range(first);
        if (!arguments.empty())
            of = arguments.choice(arguments.next(""), {"either", "to_server", "to_client", "both"});
    } else {
        of = arguments.choice(first, {"either", "client", "server", "both"});
        const auto sign =
            arguments.choice(arguments.next("a comparison"), {"=", "!=", "<", "<=", ">", ">="});
        const std::int64_t size = arguments.number(arguments.next("a size"));
        test.range = std::to_array<Range>({{size, size},
                                           {size, size, true},
                                           {0, size - 1},
                                           {0, size},
                                           {0, size, true},
                                           {0, size - 1, true}})[sign];
    }
    test.of = static_cast<StreamSize::Of>(of);
    draft.rule.packet_tests.emplace_back(test);
}

void parse_event(Arguments& arguments, Draft& draft) {
    HasEvent test;
    do {
        const std::string_view name = arguments.next("the name of an event");
        const auto events = parse_events(name);
        if (!events) arguments.refuse(name, events.error());
        test.any_of |= events.value_or(0);
    } while (!arguments.empty());
    draft.rule.packet_tests.emplace_back(test);
}

constexpr auto flow_rows = std::to_array<Keyword>({
    {"flow",
     "`to_server`, `to_client`, `from_client`, `from_server`, `established`, `not_established`, "
     "`stateless`, `only_stream`, `no_stream`, `only_frag`, `no_frag`.",
     "flow:established, to_server;", parse_flow},
    {"flowbits",
     "`set`, `unset`, `toggle`, `isset` and `isnotset` of bits joined by `&` or `|`; `noalert`; "
     "and with Snort 2's groups `setx`, `reset`, `all` and `any`.",
     "flowbits:set, logged.in;", parse_flowbits},
    {"noalert", "The rule changes state and takes its action, and raises no alert.", "noalert;",
     [](Arguments& /*arguments*/, Draft& draft) { raise_no_alert(draft); }, true},
    {"stream_size", "Compares the sequence numbers that a side has used, the SYN's too.",
     "stream_size:>20000, to_client;", parse_stream_size},
    {"event", "The packet raises one of these [events](evasion.md). Snort does not have this.",
     "event:tcp_conflict, low_ttl;", parse_event},
});

}  // namespace

KeywordFamily flow_keywords() { return {"Flows", flow_rows}; }

}  // namespace fyke
