#include "daemon/inspect/view/terminal.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t bytes_per_row = 16;

std::string_view environment(const char* name) {
    const char* value = std::getenv(name);
    return value == nullptr ? "" : value;
}

}  // namespace

Terminal Terminal::of_standard_output() {
    Terminal terminal;
    if (!isatty(STDOUT_FILENO)) return terminal;
    terminal.has_colour_ = environment("NO_COLOR").empty() && environment("TERM") != "dumb";
    if (winsize size{}; ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0)
        terminal.width_ = std::clamp<std::size_t>(size.ws_col, 60, 140);
    return terminal;
}

std::string Terminal::paint(TextStyle style, std::string_view text) const {
    constexpr std::array<std::string_view, 8> codes{"", "1", "2", "31", "33", "32", "34", "1;7"};
    if (!has_colour_ || style == TextStyle::plain) return printable(text);
    return fmt::format("\x1b[{}m{}\x1b[m", codes[static_cast<std::size_t>(style)], printable(text));
}

std::string Terminal::hex_dump(const Excerpt& excerpt, std::string_view indent) const {
    std::string dump;
    for (std::size_t start = 0; start < excerpt.bytes.size(); start += bytes_per_row) {
        std::string hex, letters, under_hex, under_letters;
        for (std::size_t i = start; i < start + bytes_per_row; ++i) {
            const bool is_there = i < excerpt.bytes.size();
            const auto byte = static_cast<std::uint8_t>(is_there ? excerpt.bytes[i] : ' ');
            const std::int64_t at = excerpt.origin + static_cast<std::int64_t>(i);
            const bool is_marked = is_there && std::ranges::any_of(excerpt.marks, [&](auto mark) {
                                       return at >= mark.from && at < mark.to;
                                   });
            const TextStyle style = is_marked ? TextStyle::marked : TextStyle::plain;
            const char* gap = i % 8 == 0 ? "  " : " ";
            hex += gap + paint(style, is_there ? fmt::format("{:02x}", byte) : "  ");
            if (is_there)
                letters +=
                    paint(style, std::string(1, byte < ' ' || byte > '~' ? '.' : char(byte)));
            (under_hex += gap) += is_marked ? "^^" : "  ";
            under_letters += is_marked ? '^' : ' ';
        }
        const std::string offset =
            fmt::format("{:06x}", excerpt.origin + static_cast<std::int64_t>(start));
        dump += fmt::format("{}{}{}  {}\n", indent, paint(TextStyle::faint, offset), hex, letters);
        if (const std::size_t last = under_letters.rfind('^');
            !has_colour_ && last != std::string::npos)
            dump += fmt::format("{}{:{}}{}  {}\n", indent, "", offset.size(), under_hex,
                                under_letters.substr(0, last + 1));
    }
    return dump;
}

TextStyle style_of_priority(std::uint64_t priority) {
    return priority == 1 ? TextStyle::red : priority == 2 ? TextStyle::yellow : TextStyle::plain;
}

std::string fitted(std::string_view text, std::size_t width) {
    const std::string safe = printable(text);
    std::vector<std::size_t> starts;
    for (std::size_t at = 0; at < safe.size(); ++at)
        if ((safe[at] & 0xC0) != 0x80) starts.push_back(at);
    if (starts.size() <= width) return safe + std::string(width - starts.size(), ' ');
    return safe.substr(0, starts[width - 1]) + "…";
}

std::string with_commas(std::uint64_t number) {
    std::string text = std::to_string(number);
    for (std::size_t at = text.size(); at > 3;) text.insert(at -= 3, ",");
    return text;
}

std::string counted(std::uint64_t number, std::string_view noun) {
    return fmt::format("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

}  // namespace fyke
