// Keywords that describe a rule, or decide which of its matches become alerts.
#include <fmt/core.h>

#include <array>

#include "engine/base/text.h"
#include "engine/rule/defaults.h"
#include "engine/rule/filter_line.h"
#include "engine/rule/keyword.h"
#include "engine/rule/requirements.h"

namespace fyke {
namespace {

void parse_msg(Arguments& arguments, Draft& draft) {
    std::string_view text = arguments.whole();
    if (text.starts_with('"')) text = arguments.inside_quotes(text);
    std::string& message = draft.rule.signature.message;
    message.clear();
    for (std::size_t at = 0; at < text.size(); ++at) {
        const bool escapes = text[at] == '\\' && text.find_first_of("\"\\;:\r\n", at + 1) == at + 1;
        if (escapes) ++at;
        if (text[at] != '\r' && text[at] != '\n') message += text[at];
    }
}

std::uint32_t read_rule_number(Arguments& arguments, Draft& draft) {
    const std::string_view text = arguments.whole();
    const auto number = parse_rule_number(text);
    if (!number || draft.rule.is_suricatas)
        return static_cast<std::uint32_t>(arguments.number(text));
    if (parse_unsigned(text).value_or(*number) != *number)
        draft.warnings.push_back({text,
                                  fmt::format("as in Snort, {} {} is octal, and means {}",
                                              arguments.keyword(), text, *number),
                                  "leave out the leading zeros"});
    return *number;
}

template <std::uint32_t Signature::*field>
void parse_number(Arguments& arguments, Draft& draft) {
    draft.rule.signature.*field = read_rule_number(arguments, draft);
}

void parse_priority(Arguments& arguments, Draft& draft) {
    draft.priority = read_rule_number(arguments, draft);
}

void parse_classtype(Arguments& arguments, Draft& draft) {
    const std::string_view name = trim(arguments.whole(), "\"");
    if (name.find_first_of(":,") != npos)
        arguments.refuse(name, "this is not the name of a class", "is a semicolon missing?");
    const auto& classes = draft.definitions.classes;
    Signature& signature = draft.rule.signature;
    const std::string lowered = lower_case(name);
    const auto* const extra = std::ranges::find(suricatas_classes, lowered, &DefaultClass::name);
    if (const auto known = classes.find(lowered); known != classes.end()) {
        signature.classification = known->second.description;
        signature.priority = known->second.priority;
    } else if (draft.rule.is_suricatas && extra != suricatas_classes.end()) {
        signature.classification = extra->description;
        signature.priority = extra->priority;
    } else {
        draft.unknown_class = name;
        return;
    }
    signature.class_name = lowered;
}

void parse_reference(Arguments& arguments, Draft& draft) {
    draft.rule.signature.references.emplace_back(arguments.whole());
}

void parse_metadata(Arguments& arguments, Draft& draft) {
    for (const std::string_view item : split(arguments.whole(), ",")) {
        draft.rule.signature.metadata.emplace_back(item);
        if (item.starts_with("service ") && !draft.rule.is_suricatas)
            draft.add_service(trim(item.substr(8)));
    }
}

void parse_service(Arguments& arguments, Draft& draft) {
    for (const std::string_view name : split(arguments.whole(), ", ")) draft.add_service(name);
}

void parse_rem(Arguments& arguments, Draft& /*draft*/) { arguments.whole(); }

void parse_enable(Arguments& arguments, Draft& draft) {
    draft.rule.enabled =
        arguments.empty() || arguments.choice(arguments.whole(), {"yes", "no", "inherit"}) != 1;
}

void parse_target(Arguments& arguments, Draft& draft) {
    const bool source = arguments.choice(arguments.whole(), {"src_ip", "dst_ip", "dest_ip"}) == 0;
    draft.rule.signature.target = source ? Target::source : Target::destination;
    if (!draft.rule.is_suricatas)
        draft.rule.signature.metadata.emplace_back(source ? "target src_ip" : "target dst_ip");
}

void parse_detection_filter(Arguments& arguments, Draft& draft) {
    draft.rule.detection_filter = parse_rate(arguments);
}

void parse_threshold(Arguments& arguments, Draft& draft) {
    draft.rule.event_filter = parse_event_filter(arguments);
}

// Snort 3 writes `host_src, packets 5`, and Snort 2 `host, 5, packets, src`.
void parse_tag(Arguments& arguments, Draft& draft) {
    const std::size_t scope =
        arguments.choice(arguments.next("a scope"), {"session", "host_src", "host_dst", "host"});
    Tag tag{.scope = static_cast<Tag::Scope>(scope),
            .packets = arguments.number_or(arguments.named("packets"), 0U),
            .bytes = arguments.number_or(arguments.named("bytes"), 0U),
            .seconds = arguments.number_or(arguments.named("seconds"), 0U)};
    const bool of_source = arguments.flag("src");
    const bool of_destination = arguments.flag("dst") || (draft.rule.is_suricatas && !of_source);
    arguments.flag("exclusive");  // fyke never tags a packet twice.
    if (scope == 3)
        tag.scope = of_destination ? Tag::Scope::destination_host : Tag::Scope::source_host;
    while (!arguments.empty()) {
        const auto amount = static_cast<std::uint32_t>(arguments.number(arguments.next("")));
        const auto unit =
            arguments.choice(arguments.next("a unit"), {"packets", "bytes", "seconds"});
        *std::array{&tag.packets, &tag.bytes, &tag.seconds}[unit] = amount;
    }
    constexpr std::uint32_t suricatas_packets = 256;
    if (draft.rule.is_suricatas && tag.packets + tag.bytes + tag.seconds == 0)
        tag.packets = suricatas_packets;
    if (tag.packets + tag.bytes + tag.seconds == 0)
        arguments.refuse(arguments.keyword(), "tag needs an amount of packets, bytes or seconds");
    draft.rule.tag = tag;
}

constexpr auto general_rows = std::to_array<Keyword>({
    {"msg", "The text of the alert.", R"(msg:"Shell in a reply";)", parse_msg},
    {"sid", "The rule's number. Every rule needs one.", "sid:1000500;",
     parse_number<&Signature::sid>},
    {"gid", "The rule's generator, 1 by default.", "gid:1;", parse_number<&Signature::gid>},
    {"rev", "The revision. Of two rules with one sid, the higher is kept.", "rev:2;",
     parse_number<&Signature::rev>},
    {"classtype", "The class, which gives the alert a classification and a priority.",
     "classtype:trojan-activity;", parse_classtype},
    {"priority", "Overrides the class's priority; 1 is the highest.", "priority:1;",
     parse_priority},
    {"reference", "Where to read more.", "reference:cve,2014-0160;", parse_reference},
    {"metadata", "Labels. `policy` is read by the `policy` setting, and `service` as Snort 2 does.",
     "metadata:policy balanced-ips drop;", parse_metadata},
    {"service", "The services that the rule is for, on whatever port.", "service:http,smtp;",
     parse_service},
    {"requires",
     "The rule is left out unless fyke has each `feature` and `keyword`, and unless a `version` "
     "takes in 7.0.10.",
     "requires:version >= 7.0.3, keyword bsize;", parse_requires, true},
    {"prefilter", "A hint for Suricata's speed. fyke chooses its own prefilters.",
     "ttl:1; prefilter;", [](Arguments& /*arguments*/, Draft& /*draft*/) {}, true},
    {"rem", "A comment.", R"(rem:"see the ticket";)", parse_rem},
    {"enable", "With `no`, the rule is off.", "enable:yes;", parse_enable},
    {"target", "Which end is attacked: `src_ip`, or `dst_ip`, which Suricata writes `dest_ip`.",
     "target:dst_ip;", parse_target},
    {"detection_filter",
     "Acts only on matches beyond a count: `by_src`, `by_dst`, `by_both`, `by_rule` or `by_flow`.",
     "detection_filter:track by_src, count 5, seconds 60;", parse_detection_filter},
    {"threshold",
     "Thins out alerts: the first few (`limit`), every nth (`threshold`), once at the nth "
     "(`both`), or ever more rarely (`backoff`, with a `multiplier`).",
     "threshold:type limit, track by_src, count 1, seconds 60;", parse_threshold},
    {"tag", "Saves the next packets of the session or host.", "tag:session, packets 5;", parse_tag},
});

}  // namespace

KeywordFamily general_keywords() { return {"General", general_rows}; }

}  // namespace fyke
