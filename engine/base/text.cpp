#include "engine/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "engine/base/bytes.h"

namespace fyke {
namespace {

// C0 and C1; Unicode's Bidi_Control characters, which reorder the text around them; and the two
// separators that some readers take for the end of a line. UTF-8 sorts as its characters do.
bool is_control_character(std::string_view character) {
    const auto is_within = [&](std::string_view first, std::string_view last) {
        return character >= first && character <= last;
    };
    return character < " " || is_within("\x7F", "\xC2\x9F") || character == "\xD8\x9C" ||
           is_within("\xE2\x80\x8E", "\xE2\x80\x8F") ||  // U+200E and U+200F.
           is_within("\xE2\x80\xA8", "\xE2\x80\xAE") ||  // U+2028 to U+202E.
           is_within("\xE2\x81\xA6", "\xE2\x81\xA9");    // U+2066 to U+2069.
}

char lower(char letter) noexcept {
    return static_cast<char>(to_lower(static_cast<std::uint8_t>(letter)));
}

bool same_letter(char left, char right) noexcept { return lower(left) == lower(right); }

// Levenshtein's distance.
std::size_t edit_distance(std::string_view from, std::string_view to) {
    std::vector<std::size_t> row(to.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : from) {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 1; i < row.size(); ++i) {
            const std::size_t replaced = diagonal + (same_letter(letter, to[i - 1]) ? 0 : 1);
            diagonal = row[i];
            row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::size_t find_ignoring_case(std::string_view text, std::string_view part) noexcept {
    const auto found = std::ranges::search(text, part, same_letter);
    return found.empty() ? std::string_view::npos
                         : static_cast<std::size_t>(found.begin() - text.begin());
}

std::string lower_case(std::string_view text) {
    std::string lowered(text);
    std::ranges::transform(lowered, lowered.begin(), lower);
    return lowered;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> pieces;
    while (!text.empty()) {
        const std::size_t end = find_any(text, separators);
        if (const auto piece = trim(text.substr(0, end)); !piece.empty()) pieces.push_back(piece);
        text.remove_prefix(std::min(end + 1, text.size()));
    }
    return pieces;
}

std::optional<std::uint64_t> parse_unsigned(std::string_view text, int base) noexcept {
    std::uint64_t value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, value, base);
    if (error != std::errc{} || stop != end) return std::nullopt;
    return value;
}

// RFC 3629, section 4.
std::size_t utf8_length(std::string_view text) noexcept {
    const Bytes bytes = as_bytes(text);
    if (bytes.empty()) return 0;
    const std::uint8_t lead = bytes[0];
    if (lead < 0x80) return 1;
    const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
    if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
    const int lowest = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    const int highest = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    if (bytes[1] < lowest || bytes[1] > highest) return 0;
    for (std::size_t i = 2; i < length; ++i)
        if ((bytes[i] & 0xC0) != 0x80) return 0;
    return length;
}

std::string printable(std::string_view text) {
    const auto is_plain = [](char byte) { return byte >= ' ' && byte <= '~'; };
    // Nearly all text is plain, and a loop that never stops early is vectorised.
    std::uint8_t has_other = 0;
    for (const char byte : text) has_other |= static_cast<std::uint8_t>(!is_plain(byte));
    if (has_other == 0) return std::string(text);

    std::string safe;
    while (!text.empty()) {
        const auto plain =
            static_cast<std::size_t>(std::ranges::find_if_not(text, is_plain) - text.begin());
        safe += text.substr(0, plain);
        text.remove_prefix(plain);
        if (text.empty()) break;

        const Bytes bytes = as_bytes(text);
        const std::size_t length = utf8_length(text);
        const bool escaped = length == 0 || is_control_character(text.substr(0, length));
        safe += escaped ? fmt::format("\\x{:02x}", bytes[0]) : std::string(text.substr(0, length));
        text.remove_prefix(escaped ? 1 : length);
    }
    return safe;
}

std::optional<std::string_view> closest(std::string_view word,
                                        std::span<const std::string_view> choices) {
    std::optional<std::string_view> best;
    std::size_t least = word.size() < 5 ? 2 : 3;
    for (const std::string_view choice : choices) {
        if (word.size() > choice.size() + least) continue;
        if (const std::size_t distance = edit_distance(word, choice); distance < least) {
            least = distance;
            best = choice;
        }
    }
    return best;
}

}  // namespace fyke
