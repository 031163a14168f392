// Operations on ASCII text that may hold any bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fyke {

constexpr auto npos = std::string_view::npos;

std::string_view trim(std::string_view text, std::string_view blanks = " \t\r\n") noexcept;
bool equal_ignoring_case(std::string_view left, std::string_view right) noexcept;
bool starts_ignoring_case(std::string_view text, std::string_view prefix) noexcept;
std::size_t find_ignoring_case(std::string_view text, std::string_view part) noexcept;
std::string lower_case(std::string_view text);

// The trimmed pieces between any of `separators`, without the empty ones.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

// All of `text` as an unsigned number.
std::optional<std::uint64_t> parse_unsigned(std::string_view text, int base = 10) noexcept;

// Safe for a terminal or a log line: control characters and invalid UTF-8 become \xNN.
std::string printable(std::string_view text);

// The length of the valid UTF-8 sequence that opens `text`, or 0.
std::size_t utf8_length(std::string_view text) noexcept;

// The choice that `word` is probably a misspelling of.
std::optional<std::string_view> closest(std::string_view word,
                                        std::span<const std::string_view> choices);

}  // namespace fyke
