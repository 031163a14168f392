// The lexical layer of rule files, common to Snort 2 and Snort 3: comments, continuation lines,
// quotes, and where a rule ends. Snort 2 reads keywords in any case, so those are given in
// lower case. All other results are views of the file's text.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/rule/fault.h"

namespace fyke {

struct OptionText {
    std::string name;
    std::string_view value;    // After the colon; empty without one.
    std::string_view written;  // The name, where it stands.
};

struct Statement {
    std::string_view text{};
    bool is_rule = false;
    bool is_commented = false;
    // A directive's line, or a rule's header with "any" for each port that it leaves out.
    std::vector<std::string_view> words{};
    std::string verb{};  // The first of them.
    std::vector<OptionText> options{};
    std::optional<Fault> fault{};  // It was read only in part.
};

// Reads a text in time linear in its length. A broken rule never swallows the next. Of a statement
// that is longer than the limit, only `text` is whole.
class StatementReader {
public:
    // `with_commented` adds the rules that have each been commented out on one line.
    explicit StatementReader(std::string_view text, bool with_commented = false)
        : text_(text), with_commented_(with_commented), line_(text.substr(0, 0)), extent_(line_) {}

    std::optional<Statement> next();
    std::string_view rest() const noexcept { return text_; }

private:
    std::optional<Statement> next_commented();

    std::string_view text_;
    bool with_commented_;
    std::string_view comments_{};  // Passed over, and still to be searched for rules.
    // The line, and the lines that a rule on it may go on to. Many rules may share them.
    std::string_view line_;
    std::string_view extent_;
};

// Removes the first statement from `text`.
std::optional<Statement> take_statement(std::string_view& text);

// Whether Snort or Suricata has an action of this name.
bool is_action(std::string_view verb) noexcept;

// Whether a line that starts with this word is for the loader itself, as `include` is.
bool is_directive(std::string_view verb) noexcept;

// All of a statement from its word `index` on.
std::string_view from_word(const Statement& statement, std::size_t index);

struct SettingText {
    std::string name;
    std::string_view value;
};

// Of a line such as `config NAME: VALUE`.
SettingText setting_of(const Statement& statement);

// What parts words: blanks, and the backslash of a continuation.
inline constexpr std::string_view rule_blanks = " \t\r\n\\";

// The length of the quoted string that opens `text`, or npos. It ends at the first unescaped quote
// that one of `followers`, or the end of the line, comes after.
std::size_t quoted_length(std::string_view text, std::string_view followers) noexcept;

}  // namespace fyke
