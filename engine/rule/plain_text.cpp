#include "engine/rule/plain_text.h"

#include <algorithm>
#include <array>

#include "engine/base/text.h"

namespace fyke {
namespace {

struct OddSpace {
    std::string_view written;
    std::string_view meant;
};

constexpr auto odd_spaces = std::to_array<OddSpace>({{"\u00A0", " "},
                                                     {"\xA0", " "},  // In Latin-1.
                                                     {"\u2002", " "},
                                                     {"\u2003", " "},
                                                     {"\u2007", " "},
                                                     {"\u2009", " "},
                                                     {"\u202F", " "},
                                                     {"\u200B", ""},
                                                     {"\u2060", ""}});

// Each of them has one of these bytes.
bool may_have_odd_space(std::string_view text) {
    return text.find('\xA0') != npos || text.find('\xE2') != npos;
}

std::optional<std::string> unpasted(std::string_view line) {
    std::string plain;
    bool is_quoted = false;
    bool was_pasted = false;
    while (!line.empty()) {
        const auto* const odd = std::ranges::find_if(
            odd_spaces, [&](const OddSpace& space) { return line.starts_with(space.written); });
        const std::size_t length = std::max<std::size_t>(utf8_length(line), 1);
        if (line[0] == '"' && !plain.ends_with('\\')) is_quoted = !is_quoted;
        was_pasted |= odd != odd_spaces.end() && !is_quoted;
        plain += odd != odd_spaces.end() ? odd->meant : line.substr(0, length);
        line.remove_prefix(length);
    }
    return was_pasted ? std::optional(std::move(plain)) : std::nullopt;
}

}  // namespace

std::optional<std::string> as_plain_text(std::string_view text) {
    if (text.find('\n') == npos && text.find('\r') != npos) {
        std::string with_line_feeds(text);
        std::ranges::replace(with_line_feeds, '\r', '\n');
        return as_plain_text(with_line_feeds).value_or(with_line_feeds);
    }
    std::string plain;
    std::size_t copied = 0;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
        end = std::min(text.find('\n', start), text.size());
        const std::string_view line = text.substr(start, end - start);
        const auto changed = may_have_odd_space(line) ? unpasted(line) : std::nullopt;
        if (!changed) continue;
        plain.append(text.substr(copied, start - copied)).append(*changed);
        copied = end;
    }
    if (copied == 0) return std::nullopt;
    plain += text.substr(copied);
    return plain;
}

}  // namespace fyke
