#include "daemon/inspect/view/detail.h"

#include <fmt/format.h>

#include "daemon/inspect/view/record_text.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// Those that are not empty, with `between` between them.
std::string those_given(std::initializer_list<std::string_view> parts, std::string_view between) {
    std::string text;
    for (const std::string_view part : parts)
        if (!part.empty()) (text += text.empty() ? "" : between) += part;
    return text;
}

std::string labelled(std::string_view label, std::string_view value) {
    return value.empty() || value == "0" || value == "none" || value == "unknown"
               ? ""
               : fmt::format("{}{}", label, value);
}

std::string fact_lines(const LoggedAlert& alert, bool utc, const Terminal& terminal) {
    std::string lines;
    const auto add = [&](std::string_view label, std::string_view value) {
        if (!value.empty())
            lines += fmt::format("  {}{}\n", terminal.paint(TextStyle::faint, fitted(label, 14)),
                                 printable(value));
    };
    if (alert.time) add("Time", exact_time(*alert.time, utc) + (utc ? " UTC" : ""));
    if (alert.has("src_addr"))
        add("Flow", those_given({fmt::format("{} {} -> {}", alert["proto"], source_of(alert),
                                             destination_of(alert)),
                                 labelled("", alert["service"]), labelled("VLAN ", alert["vlan"])},
                                ", "));
    add("Flow ID", alert["flow_id"]);
    add("Verdict", alert.value("verdict", {}));
    add("Class",
        those_given({labelled("", alert["class"]), labelled("priority ", alert["priority"])},
                    ", "));
    add("Seen", those_given({labelled("by ", alert["sensor"]), labelled("in ", alert["capture"]),
                             labelled("at packet ", alert["pkt_num"])},
                            " "));
    add("Community", alert.value("community_id", {}));
    add("Request",
        those_given({alert["http_method"], alert["http_uri"], alert["http_version"]}, " "));
    add("Host", alert["http_host"]);
    add("User agent", alert["http_user_agent"]);
    add("Referer", alert["http_referer"]);
    add("On behalf of", alert["xff"]);
    add("Status", alert["http_status"]);
    for (const char* first = "Fields"; const EvePlace& place : eve_places())
        if (!place.is_fixed() && alert.has(place.field))
            add(std::exchange(first, ""), fmt::format("{}: {}", place.field.name(),
                                                      fmt::join(alert.items(place.field), ", ")));
    for (const auto& [label, list] : {std::pair{"Headers", alert["headers"]},
                                      {"Metadata", alert["metadata"]},
                                      {"References", alert["references"]}})
        for (const char* first = label; const std::string_view item : split(list, ";"))
            add(std::exchange(first, ""), item);
    return lines;
}

}  // namespace

std::string alert_detail(const LoggedAlert& alert, RuleIndex& rules, bool utc,
                         const Terminal& terminal) {
    const auto hint = [&](std::string_view words) {
        return '\n' + terminal.paint(TextStyle::faint, words) + '\n';
    };
    std::string text = terminal.paint(
        TextStyle::strong, fmt::format("[{}] {}", alert.value("rule", {}), alert["msg"]));
    text += '\n' + fact_lines(alert, utc, terminal);

    if (const Rule* rule = rules.find(alert)) {
        const Signature& signature = rule->signature;
        const bool is_other = alert.has("rev") && alert.number("rev") != signature.rev;
        text += fmt::format("\n{}\n",
                            terminal.paint(TextStyle::strong,
                                           fmt::format("Rule, at {}:{}{}", signature.location.file,
                                                       signature.location.line,
                                                       is_other ? " (another revision)" : "")));
        const std::string source = rules.text_of(alert);
        for (const std::string_view line : split(source, "\n"))
            text += fmt::format("  {}\n", printable(line));
    } else {
        text += hint("For the rule's text, name its file with -R.");
    }

    const std::vector<Excerpt> excerpts = rules.excerpts_of(alert);
    for (const Excerpt& excerpt : excerpts)
        text += fmt::format("\n{}\n{}", terminal.paint(TextStyle::strong, excerpt.buffer),
                            terminal.hex_dump(excerpt, "  "));
    if (excerpts.empty())
        text += hint("The log has no bytes for this alert; a sensor logs them with -A json -d.");
    return text;
}

}  // namespace fyke
