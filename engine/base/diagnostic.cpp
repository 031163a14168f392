#include "engine/base/diagnostic.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <string_view>

#include "engine/base/text.h"

namespace fyke {
namespace {

// Rules run to thousands of bytes; this much is shown on each side of the fault.
constexpr std::size_t context = 60;

std::string_view name(Severity severity) {
    switch (severity) {
        case Severity::note: return "note";
        case Severity::warning: return "warning";
        case Severity::error: break;
    }
    return "error";
}

std::size_t columns(std::string_view utf8) {
    return static_cast<std::size_t>(
        std::ranges::count_if(utf8, [](char byte) { return (byte & 0xC0) != 0x80; }));
}

std::string excerpt(const Diagnostic& diagnostic) {
    std::string spaced = diagnostic.source_line;
    std::ranges::replace(spaced, '\t', ' ');
    const std::string_view line = spaced;
    const std::size_t start =
        std::min(diagnostic.column - 1 - diagnostic.source_start, line.size());
    const std::size_t end = std::min(start + std::min(diagnostic.length, context), line.size());
    const std::size_t first = start - std::min(start, context);

    const std::string before =
        (first > 0 ? "..." : "") + printable(line.substr(first, start - first));
    const std::string fault = printable(line.substr(start, end - start));
    const std::string after =
        printable(line.substr(end, context)) + (line.size() > end + context ? "..." : "");
    return fmt::format("\n  {}{}{}\n  {}^{}", before, fault, after,
                       std::string(columns(before), ' '),
                       std::string(std::max<std::size_t>(columns(fault), 1) - 1, '~'));
}

}  // namespace

std::string cause_in(std::string_view message) {
    std::string cause;
    for (std::size_t at = 0; at < message.size(); ++at) {
        const bool opens_quote = message[at] == '\'' && (at == 0 || message[at - 1] == ' ');
        if (opens_quote && !cause.ends_with("option "))
            at = std::min(message.find('\'', at + 1), message.size());
        else if (!is_digit(as_bytes(message)[at]))
            cause += message[at];
    }
    return cause;
}

std::vector<Diagnostic> one_for_each_cause(std::span<const Diagnostic> diagnostics) {
    std::vector<Diagnostic> examples;
    std::map<std::string, std::size_t> by_cause;
    for (const Diagnostic& each : diagnostics) {
        const auto [known, is_new] = by_cause.try_emplace(
            each.cause.empty() ? cause_in(each.message) : each.cause, examples.size());
        if (is_new)
            examples.push_back(each);
        else
            ++examples[known->second].count;
    }
    std::ranges::stable_sort(examples, std::greater{}, [](const Diagnostic& example) {
        return std::pair(example.severity, example.count);
    });
    return examples;
}

std::string render(const Diagnostic& diagnostic) {
    std::string text = printable(diagnostic.file);
    if (diagnostic.line > 0) text += fmt::format(":{}", diagnostic.line);
    if (diagnostic.column > 0) text += fmt::format(":{}", diagnostic.column);
    if (!text.empty()) text += ": ";
    text += fmt::format("{}: {}", name(diagnostic.severity), printable(diagnostic.message));
    if (diagnostic.column > 0 && !diagnostic.source_line.empty()) text += excerpt(diagnostic);
    if (!diagnostic.help.empty()) text += "\n  help: " + printable(diagnostic.help);
    if (diagnostic.count > 1)
        text += fmt::format("\n  {} in all have this cause", diagnostic.count);
    return text;
}

}  // namespace fyke
