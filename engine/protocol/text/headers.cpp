#include "engine/protocol/text/headers.h"

#include <algorithm>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {

std::optional<Header> take_header(std::string_view& text) noexcept {
    if (text.empty()) return std::nullopt;
    std::size_t end = 0;
    do {
        end = std::min(text.find('\n', end), text.size() - 1) + 1;
    } while (end < text.size() && (text[end] == ' ' || text[end] == '\t'));
    const std::string_view line = text.substr(0, end);
    text.remove_prefix(end);
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos) return Header{{}, {}, line};
    return Header{trim(line.substr(0, colon)), trim(line.substr(colon + 1)), line};
}

std::optional<std::string_view> find_header(std::string_view text, std::string_view name) noexcept {
    while (const auto header = take_header(text))
        if (equal_ignoring_case(header->name, name)) return header->value;
    return std::nullopt;
}

std::string_view without_line_ends(std::string_view text) noexcept {
    while (!text.empty() && is_among(text.back(), "\r\n")) text.remove_suffix(1);
    return text;
}

std::string_view last_item(std::string_view list) noexcept {
    return trim(list.substr(list.rfind(',') + 1));
}

std::string_view header_parameter(std::string_view value, std::string_view name) noexcept {
    for (std::size_t at = value.find(';'); at != std::string_view::npos; at = value.find(';')) {
        value = trim(value.substr(at + 1));
        const std::size_t equals = find_any(value, "=;");
        if (equals == value.size() || value[equals] == ';') continue;
        const bool wanted = equal_ignoring_case(trim(value.substr(0, equals)), name);
        value = trim(value.substr(equals + 1));
        const bool quoted = value.starts_with('"');
        if (quoted) value.remove_prefix(1);
        const std::size_t end = quoted ? find_any(value, "\"") : find_any(value, "; \t\r\n");
        if (wanted) return value.substr(0, end);
        value.remove_prefix(end);
    }
    return {};
}

// RFC 2231 has the starred forms. Browsers take an unquoted name with its blanks.
std::string_view disposition_name(std::string_view value) noexcept {
    constexpr std::string_view plain = "filename=";
    const std::size_t at = find_ignoring_case(value, plain);
    const std::string_view bare = at < value.size() ? trim(value.substr(at + plain.size())) : "";
    const std::string_view name = header_parameter(value, "filename");
    if (!bare.empty() && (at == 0 || (!name.empty() && bare.starts_with(name))))
        return trim(bare.substr(0, bare.find(';')), " \t\r\n\"");
    if (!name.empty()) return name;
    for (const std::string_view starred : {"filename*", "filename*0*", "filename*0"})
        if (const std::string_view coded = header_parameter(value, starred); !coded.empty())
            return starred.ends_with('*') ? coded.substr(coded.rfind('\'') + 1) : coded;
    return {};
}

bool looks_like_header(std::string_view line) noexcept {
    const std::size_t colon = line.find(':');
    return colon != std::string_view::npos && colon > 0 && !line.substr(colon).starts_with("://") &&
           std::ranges::all_of(trim(line.substr(0, colon)), is_token_byte);
}

bool is_token_byte(char byte) noexcept {
    const auto code = static_cast<std::uint8_t>(byte);
    return is_letter(code) || is_digit(code) ||
           std::string_view("!#$%&'*+-.^_`|~").find(byte) != std::string_view::npos;
}

}  // namespace fyke
