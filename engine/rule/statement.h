// The lexical layer of rule files, common to Snort 2 and Snort 3: comments, continuation lines,
// quotes, and where a rule ends. All results are views of the file's text.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "engine/rule/fault.h"

namespace fyke {

struct OptionText {
    std::string_view name;
    std::string_view value;  // After the colon; empty without one.
};

struct Statement {
    std::string_view text{};
    bool is_rule = false;
    bool is_commented = false;
    std::vector<std::string_view> words{};  // A rule's header, or a directive's line.
    std::vector<OptionText> options{};
    std::optional<Fault> fault{};  // It was read only in part.
};

// Removes the first statement from `text`. A broken rule never swallows the next.
std::optional<Statement> take_statement(std::string_view& text);

// The rules in `comments` that have each been commented out on one line.
std::vector<Statement> commented_rules(std::string_view comments);

// What parts words: blanks, and the backslash of a continuation.
inline constexpr std::string_view rule_blanks = " \t\r\n\\";

// The length of the quoted string that opens `text`, or npos. It ends at the first unescaped quote
// that one of `followers`, or the end of the line, comes after.
std::size_t quoted_length(std::string_view text, std::string_view followers) noexcept;

}  // namespace fyke
