#include "engine/rule/parse_rule.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/buffer_order.h"
#include "engine/rule/dialect.h"

namespace fyke {
namespace {

constexpr std::size_t most_checks = 255;
constexpr std::uint32_t suricatas_priority = 3;  // Of a rule that has no class.

Parsed<void> parse_action(const Statement& statement, std::string_view new_action, Draft& draft) {
    constexpr std::array<std::string_view, 5> names{"alert", "drop", "block", "reject", "pass"};
    const std::string_view word =
        new_action.empty() ? std::string_view(statement.verb) : new_action;
    Action& action = draft.rule.signature.action;
    if (word == "sdrop" || word == "sblock") {
        action = Action::block;
        draft.rule.suppressions.emplace_back();
        return {};
    }
    const bool rejects = word == "rejectsrc" || word == "rejectdst" || word == "rejectboth";
    const auto* const name = std::ranges::find(names, rejects ? "reject" : word);
    if (name == names.end()) {
        const std::string help = suggestion(word, names);
        return fail(Fault{statement.words[0],
                          fmt::format("fyke has no action '{}'{}", word,
                                      new_action.empty() ? "" : ", which a state or ips gives it"),
                          help.empty() ? "it has alert, drop, block, reject and pass" : help});
    }
    action = static_cast<Action>(name - names.begin());
    if (action == Action::drop && draft.dialect == Dialect::snort2 && new_action.empty())
        action = Action::block;
    if (draft.rule.is_suricatas && action == Action::reject && word != "rejectboth")
        draft.rule.resets = word == "rejectdst" ? Resets::receiver : Resets::sender;
    return {};
}

// False if the word is none of those that only Suricata has.
bool parse_suricatas_protocol(const std::string& word, Rule& rule) {
    const auto take = [&](Transport transport, PacketField field, std::int64_t value) {
        rule.transport = transport;
        rule.packet_tests.emplace_back(FieldInRange{field, {value, value}});
    };
    if (word == "tcp-pkt" || word == "tcp-stream") {
        rule.transport = Transport::tcp;
        rule.in_stream = word == "tcp-stream";
    } else if (word == "pkthdr") {
        rule.transport = Transport::ip;
    } else if (word == "ipv4" || word == "ip4" || word == "ipv6" || word == "ip6") {
        take(Transport::ip, PacketField::ip_version, word.back() - '0');
    } else if (word == "icmpv4" || word == "icmpv6") {
        take(Transport::icmp, PacketField::protocol,
             word == "icmpv4" ? ip_protocol::icmp : ip_protocol::icmpv6);
    } else if (word == "sctp") {
        take(Transport::ip, PacketField::protocol, ip_protocol::sctp);
    } else {
        return false;
    }
    return true;
}

Parsed<void> parse_protocol(std::string_view word, Draft& draft) {
    constexpr std::array<std::string_view, 4> transports{"ip", "icmp", "tcp", "udp"};
    if (const auto* const name = std::ranges::find(transports, lower_case(word));
        name != transports.end()) {
        draft.rule.transport = static_cast<Transport>(name - transports.begin());
        return {};
    }
    if (draft.rule.is_suricatas && parse_suricatas_protocol(lower_case(word), draft.rule))
        return {};
    draft.add_service(word);
    if (draft.rule.services.any()) return {};
    std::vector<std::string_view> known(transports.begin(), transports.end());
    for (const Protocol* protocol : protocols().subspan(1)) known.push_back(protocol->name);
    return fail(Fault{word, fmt::format("fyke knows no protocol or service '{}'", word),
                      suggestion(word, known)});
}

Parsed<Side> parse_side(std::string_view addresses, std::string_view ports,
                        Definitions& definitions) {
    auto address_set = definitions.addresses(addresses);
    if (!address_set) return fail(address_set.error());
    auto port_set = definitions.ports(ports);
    if (!port_set) return fail(port_set.error());
    if (address_set->empty())
        return fail(Fault{addresses, fmt::format("{} holds no address", addresses),
                          "a variable that is 'any' cannot be negated; set it, as with --var "
                          "HOME_NET=10.0.0.0/8"});
    if (port_set->empty()) return fail(Fault{ports, fmt::format("{} holds no port", ports)});
    return Side{std::move(*address_set), std::move(*port_set)};
}

Parsed<void> parse_header(const Statement& statement, std::string_view new_action, Draft& draft) {
    const auto& words = statement.words;
    if (words.size() != 2 && words.size() != 7)
        return fail(Fault{statement.text.substr(0, statement.text.find('(')),
                          fmt::format("this header has {} words", words.size()),
                          "write 'alert tcp any any -> any 80' or 'alert http'"});
    auto start = parse_action(statement, new_action, draft).and_then([&] {
        return parse_protocol(words[1], draft);
    });
    if (!start || words.size() == 2) return start;

    if (words[4] == "=>")
        return fail(Fault{words[4], "fyke does not have the direction =>",
                          "write the rule for the response, with ->; it can read the request too"});
    if (words[4] != "->" && words[4] != "<>")
        return fail(Fault{words[4], "the direction is -> or <>"});
    Rule& rule = draft.rule;
    // As in Snort, ports mean nothing in these, and are not even read.
    const bool has_ports =
        rule.transport != Transport::icmp && (rule.transport != Transport::ip || rule.is_suricatas);
    auto source = parse_side(words[2], has_ports ? words[3] : "any", draft.definitions);
    if (!source) return fail(source.error());
    auto destination = parse_side(words[5], has_ports ? words[6] : "any", draft.definitions);
    if (!destination) return fail(destination.error());
    rule.source = std::move(*source);
    rule.destination = std::move(*destination);
    rule.both_ways = words[4] == "<>";
    if (equal_ignoring_case(words[1], "sctp"))
        rule.packet_tests.emplace_back(
            SctpPorts{std::exchange(rule.source.ports, PortSet::all()),
                      std::exchange(rule.destination.ports, PortSet::all()), rule.both_ways});
    return {};
}

Fault unknown_option(const OptionText& option) {
    const std::string& name = option.name;
    if (is_lacking_keyword(name))
        return {option.written, fmt::format("fyke does not have the option '{}'", name)};
    std::vector<std::string_view> names;
    for (const KeywordFamily& family : keyword_families())
        for (const Keyword& keyword : family.keywords) names.push_back(keyword.name);
    const bool has_blank = name.find(' ') != std::string_view::npos;
    return {option.written, fmt::format("unknown option '{}'", name),
            has_blank ? "is a colon or a semicolon missing?" : suggestion(name, names)};
}

Parsed<void> parse_option(const OptionText& option, Draft& draft) {
    const Keyword* keyword = find_keyword(option.name, draft.dialect);
    if (keyword == nullptr) return fail(unknown_option(option));
    if (draft.rule.checks.size() * 2 >= most_checks)
        return fail(Fault{option.written,
                          fmt::format("a rule can have {} payload options", most_checks / 2)});
    Arguments arguments(option.name, option.value, draft.dialect);
    keyword->parse(arguments, draft);
    auto done = arguments.finish();
    if (!done && done.error().where.data() == option.name.data())
        done.error().where = option.written;
    return done;
}

// An option that needs a parser settles the service, whatever the rule has named.
void settle_services(Draft& draft) {
    Rule& rule = draft.rule;
    ServiceSet implied;
    bool reads_files = false;
    for (const Check& check : rule.checks) {
        const Select* select = buffer_named_by(check);
        if (select == nullptr) continue;
        implied |= services_with(select->buffer.field());
        reads_files |= select->buffer.is(file_field);
    }
    if (implied.any() && (rule.services & implied).none()) {
        rule.names_services = true;
        rule.services = implied;
    }
    if (implied.any()) rule.services &= implied;
    if (reads_files && !rule.names_services) draft.add_service("file");
}

// As in Suricata, a hash or a serial number may be written in either case.
void ignore_case_of_hexadecimal(Rule& rule) {
    bool is_hexadecimal = false;
    for (Check& check : rule.checks) {
        if (const auto* select = std::get_if<Select>(&check))
            is_hexadecimal =
                select->buffer.field().is_hexadecimal && select->buffer.transforms().empty();
        if (auto* content = std::get_if<Content>(&check)) content->caseless |= is_hexadecimal;
    }
}

}  // namespace

Parsed<Draft> parse_rule(const Statement& statement, Dialect dialect, Definitions& definitions,
                         std::string_view new_action) {
    if (statement.fault) return fail(*statement.fault);
    if (const auto foreign = foreign_rule(statement)) return fail(*foreign);
    Draft draft{.dialect = dialect, .definitions = definitions};
    draft.rule.signature.dialect = dialect;
    draft.rule.is_suricatas = dialect == Dialect::suricata;
    if (draft.rule.is_suricatas) draft.rule.signature.priority = suricatas_priority;
    if (const auto header = parse_header(statement, new_action, draft); !header)
        return fail(header.error());
    for (const OptionText& option : statement.options)
        if (const auto parsed = parse_option(option, draft); !parsed) return fail(parsed.error());

    Signature& signature = draft.rule.signature;
    if (signature.sid == 0)
        return fail(
            Fault{statement.words[0], "the rule has no sid", "add one, such as sid:1000500;"});
    signature.priority = draft.priority.value_or(signature.priority);
    if (signature.message.empty()) signature.message = "no msg in rule";
    order_by_buffer(draft);
    settle_files(draft);
    settle_services(draft);
    ignore_case_of_hexadecimal(draft.rule);
    if (draft.rule.is_suricatas && draft.rule.checks.empty() && statement.words.size() == 7)
        draft.rule.negates_addresses = definitions.has_negation(statement.words[2]) ||
                                       definitions.has_negation(statement.words[5]);
    return draft;
}

}  // namespace fyke
