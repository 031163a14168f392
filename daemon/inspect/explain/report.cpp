#include "daemon/inspect/explain/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/log/escapes.h"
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

template <typename Item, typename ToJson>
std::string json_array(const std::vector<Item>& items, ToJson to_json) {
    std::string text;
    for (const Item& item : items) text += (text.empty() ? "" : ",") + to_json(item);
    return '[' + text + ']';
}

std::string cause_members(const Cause& cause) {
    return fmt::format(R"("cause":"{}","why":{})", cause.name, json_string(cause.words));
}

std::string finding_json(const Finding& finding) {
    constexpr std::array<std::string_view, 3> states{"held", "failed", "not_reached"};
    return fmt::format(
        R"({{"option":{},"state":"{}","seen":{}{}}})", json_string(finding.option),
        states[static_cast<std::size_t>(finding.state)], json_string(finding.cause.words),
        finding.cursor
            ? fmt::format(R"(,"buffer":"{}","cursor":{})", finding.buffer, *finding.cursor)
            : "");
}

std::string attempt_json(const Attempt& attempt) {
    return fmt::format(R"({{"pkt_num":{},"flow":"{}",{},"options":{}}})", attempt.packet,
                       attempt.flow, cause_members(attempt.outcome),
                       json_array(attempt.findings, finding_json));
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
    const auto note_json = [](const Cause& note) { return '{' + cause_members(note) + '}'; };
    return fmt::format(R"({{"gid":{},"sid":{},"fired":{},"alerts":{},{},"notes":{},"closest":{}}})"
                       "\n",
                       explanation.gid, explanation.sid, explanation.alerts > 0, explanation.alerts,
                       cause_members(explanation.cause), json_array(explanation.notes, note_json),
                       json_array(explanation.closest, attempt_json));
}

}  // namespace fyke
