// Header lines of the form `Name: value`, as HTTP, SIP and MIME have them (RFC 5322, section 2.2).
#pragma once

#include <optional>
#include <string_view>

namespace fyke {

struct Header {
    std::string_view name;   // Empty for a line without a colon.
    std::string_view value;  // Trimmed. A folded value keeps its line breaks.
    std::string_view line;   // With its line ending.
};

// Removes the first header from `text`, with the lines that continue it.
std::optional<Header> take_header(std::string_view& text) noexcept;

// The value of the first header of this name, in any case.
std::optional<std::string_view> find_header(std::string_view text, std::string_view name) noexcept;

// From a value such as `text/html; charset="utf-8"`, without the quotes. Empty if it is not there.
std::string_view header_parameter(std::string_view value, std::string_view name) noexcept;

// The file's name in the value of a Content-Disposition, or nothing.
std::string_view disposition_name(std::string_view value) noexcept;

std::string_view without_line_ends(std::string_view text) noexcept;

// Of a value such as `gzip, chunked`.
std::string_view last_item(std::string_view list) noexcept;

// What a server may take for the space in a start line, and pass over around one (RFC 9112,
// section 3).
inline constexpr std::string_view start_line_blanks = " \t\v\f\r";
inline constexpr std::string_view leading_blanks = " \t\v\f\r\n";

// A token and a colon, which are not the start of a URL.
bool looks_like_header(std::string_view line) noexcept;

// RFC 9110, section 5.6.2.
bool is_token_byte(char byte) noexcept;

}  // namespace fyke
