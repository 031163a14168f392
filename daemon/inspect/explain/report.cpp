#include "daemon/inspect/explain/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/system/json.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t widest_option = 44;
constexpr std::string_view margin = "        ";

std::string finding_lines(const Finding& finding, std::size_t width, const Terminal& terminal) {
    constexpr std::array<std::pair<std::string_view, TextStyle>, 3> marks{
        {{"ok  ", TextStyle::green}, {"FAIL", TextStyle::red}, {"-   ", TextStyle::faint}}};
    const auto [mark, style] = marks[static_cast<std::size_t>(finding.state)];
    std::string seen = finding.cause.words;
    if (finding.cursor)
        seen = fmt::format("{}, cursor {}{}{}", finding.buffer, *finding.cursor,
                           seen.empty() ? "" : ": ", seen);

    std::string lines = fmt::format("  {}  ", terminal.paint(style, mark));
    const std::string option = printable(finding.option);
    if (seen.empty()) return lines + option + '\n';
    lines += option.size() > width ? fmt::format("{}\n{}{:{}}", option, margin, "", width)
                                   : fitted(option, width);
    lines +=
        "  " +
        terminal.paint(
            finding.state == Finding::State::failed ? TextStyle::plain : TextStyle::faint, seen) +
        '\n';
    return finding.bytes ? lines + terminal.hex_dump(*finding.bytes, margin) : lines;
}

JsonWriter& write_cause(JsonWriter& json, const Cause& cause) {
    return json.member("cause", cause.name).member("why", cause.words);
}

void write_finding(JsonWriter& json, const Finding& finding) {
    constexpr std::array<std::string_view, 3> states{"held", "failed", "not_reached"};
    json.start_object().member("option", finding.option);
    json.member("state", states[static_cast<std::size_t>(finding.state)]);
    json.member("seen", finding.cause.words);
    if (finding.cursor) json.member("buffer", finding.buffer).member("cursor", *finding.cursor);
    json.end_object();
}

void write_attempt(JsonWriter& json, const Attempt& attempt) {
    json.start_object().member("pkt_num", attempt.packet).member("flow", attempt.flow);
    write_cause(json, attempt.outcome).key("options").start_array();
    for (const Finding& finding : attempt.findings) write_finding(json, finding);
    json.end_array().end_object();
}

}  // namespace

std::string explanation_text(const Explanation& explanation, const Terminal& terminal) {
    std::string text = terminal.paint(
        TextStyle::strong,
        trim(fmt::format("[{}:{}] {}", explanation.gid, explanation.sid, explanation.message)));
    text += fmt::format("  {}\n", terminal.paint(TextStyle::faint, explanation.place));
    text += explanation.alerts > 0
                ? terminal.paint(TextStyle::green,
                                 fmt::format("Fired: {}.", counted(explanation.alerts, "alert")))
                : terminal.paint(TextStyle::red, "Did not fire.");
    text += fmt::format(" {}.\n", printable(explanation.cause.words));
    for (const Cause& note : explanation.notes)
        text += terminal.paint(TextStyle::yellow, note.words + '.') + '\n';

    for (const Attempt& attempt : explanation.closest) {
        text += fmt::format(
            "\n{} {}, on {}\n",
            terminal.paint(TextStyle::strong, fmt::format("Packet {}:", attempt.packet)),
            attempt.flow, attempt.seen_as);
        std::size_t width = 0;
        for (const Finding& finding : attempt.findings)
            if (finding.option.size() <= widest_option)
                width = std::max(width, finding.option.size());
        for (const Finding& finding : attempt.findings)
            text += finding_lines(finding, width, terminal);
        if (std::ranges::count(attempt.findings, Finding::State::failed, &Finding::state) == 0)
            text += fmt::format("  so    {}\n", printable(attempt.outcome.words));
    }
    return text;
}

std::string explanation_json(const Explanation& explanation) {
    JsonWriter json;
    json.start_object().member("gid", explanation.gid).member("sid", explanation.sid);
    json.member("fired", explanation.alerts > 0).member("alerts", explanation.alerts);
    write_cause(json, explanation.cause).key("notes").start_array();
    for (const Cause& note : explanation.notes) write_cause(json.start_object(), note).end_object();
    json.end_array().key("closest").start_array();
    for (const Attempt& attempt : explanation.closest) write_attempt(json, attempt);
    return json.end_array().end_object().text() + '\n';
}

}  // namespace fyke
