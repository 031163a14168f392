#include "engine/rule/statement.h"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/base/bytes.h"
#include "engine/base/text.h"
#include "engine/rule/input_limits.h"

namespace fyke {
namespace {

constexpr auto action_words = std::to_array<std::string_view>(
    {"alert", "block", "drop", "pass", "log", "reject", "sdrop", "sblock", "rewrite", "react",
     "rejectsrc", "rejectdst", "rejectboth", "file_id", "activate", "dynamic"});
constexpr auto directive_words = std::to_array<std::string_view>(
    {"include", "var", "ipvar", "portvar", "config", "suppress", "event_filter", "rate_filter"});

bool is_one_of(std::string_view word, std::span<const std::string_view> words) noexcept {
    return std::ranges::any_of(words, [&](auto each) { return equal_ignoring_case(word, each); });
}

bool has_options_and_sid(std::string_view line) noexcept {
    return line.find('(') != npos && find_ignoring_case(line, "sid:") != npos;
}

void drop(std::string_view& text, std::size_t count) noexcept {
    text.remove_prefix(std::min(count, text.size()));
}

bool drop_through(std::string_view& text, std::string_view end) noexcept {
    const std::size_t at = find_ignoring_case(text.substr(1), end);
    if (at != npos) drop(text, 1 + at + end.size());
    return at != npos;
}

// With the lines that backslashes join to it, and without its line feed.
std::string_view first_line(std::string_view text) noexcept {
    for (std::size_t end = text.find('\n'); end != npos; end = text.find('\n', end + 1))
        if (!trim(text.substr(0, end), " \t\r").ends_with('\\')) return text.substr(0, end);
    return text;
}

std::string_view first_word(std::string_view text) noexcept {
    return text.substr(0, find_any(text, " \t\r\n(\\"));
}

bool is_rule_start(std::string_view line) noexcept {
    const std::string_view word = first_word(line);
    if (is_action(word)) return true;
    const std::string_view header = line.substr(0, find_any(line, "(\";"));
    return !is_directive(word) && std::ranges::count(header, ' ') >= 6 &&
           header.find(" -> ") != npos;
}

// A backslash continues a comment, as it does in a rule that was commented out; but not into a
// new rule, for it may just end a Windows path.
void skip_comment(std::string_view& text) noexcept {
    const auto line = [&] { return trim(text.substr(0, text.find('\n', 1))); };
    for (bool continues = true; continues;) {
        continues = line().ends_with('\\');
        drop(text, text.find('\n', 1));
        continues = continues && !is_rule_start(line());
    }
}

// False at a block comment that is never closed.
bool skip_blanks_and_comments(std::string_view& text) noexcept {
    while (true) {
        drop(text, find_other(text, rule_blanks));
        if (text.starts_with("\xEF\xBB\xBF")) {  // A byte-order mark, also where files were joined.
            drop(text, 3);
        } else if (text.starts_with("/*")) {
            if (!drop_through(text, "*/")) return false;
        } else if (!text.starts_with('#')) {
            return true;
        } else if (starts_ignoring_case(text, "#begin") &&
                   trim(text.substr(0, text.find('\n'))).size() == 6) {
            if (!drop_through(text, "#end")) return false;
        } else {
            skip_comment(text);
        }
    }
}

// Up to the next line that plainly starts something new.
std::string_view furthest_extent(std::string_view text) noexcept {
    std::size_t end = first_line(text).size();
    while (end < text.size()) {
        const std::string_view whole = first_line(text.substr(end + 1));
        const std::string_view line = trim(whole);
        if (!line.starts_with('#') && (is_rule_start(line) || is_directive(first_word(line))))
            break;
        end += 1 + whole.size();
    }
    return text.substr(0, end);
}

// Blanks within brackets do not part words.
std::vector<std::string_view> split_words(std::string_view text) {
    std::vector<std::string_view> words;
    words.reserve(7);  // A header.
    while (skip_blanks_and_comments(text), !text.empty()) {
        std::size_t end = 0;
        for (int depth = 0; end < text.size(); ++end) {
            if (depth <= 0 && is_among(text[end], " \t\r\n")) break;
            depth += text[end] == '[' ? 1 : text[end] == ']' ? -1 : 0;
        }
        words.push_back(trim(text.substr(0, end), rule_blanks));
        drop(text, end);
    }
    return words;
}

// A regex may hold bare quotes, so the one that ends it must follow its closing delimiter.
std::size_t regex_length(std::string_view text) noexcept {
    const std::size_t first = quoted_length(text, ";)");
    const char delimiter = text.substr(1).starts_with('m') && text.size() > 2 ? text[2] : '/';
    for (std::size_t length = first; length != npos;) {
        std::string_view body = text.substr(2, length - std::min<std::size_t>(length, 3));
        while (!body.empty() && is_letter(as_bytes(body).back())) body.remove_suffix(1);
        if (body.ends_with(delimiter)) return length;
        const std::size_t more = quoted_length(text.substr(length - 1), ";)");
        length = more == npos ? npos : length - 1 + more;
    }
    return first;
}

// The length of an option's value, which `text` starts with. The last may lack its semicolon.
Parsed<std::size_t> value_length(std::string_view name, std::string_view text) {
    std::size_t at = find_other(text, " \t\r\n\\!");
    const std::string_view rest = text.substr(at);
    if (rest.starts_with("\u201C") || rest.starts_with("\u201D") || rest.starts_with('\x93'))
        return fail(Fault{rest.substr(0, rest.starts_with('\x93') ? 1 : 3), "this is a curly quote",
                          "write straight quotes: \""});
    if (rest.starts_with('"')) {
        const std::size_t length =
            name == "pcre" ? regex_length(rest) : quoted_length(rest, name == "msg" ? ";)" : ";,)");
        if (length == npos) {
            const bool curly = first_line(rest).find("\u201D") != npos;
            return fail(
                Fault{first_line(rest),
                      curly ? "this string ends in a curly quote" : "this string has no end",
                      "close it with a straight quote and a semicolon: \";"});
        }
        at += length;
    }
    std::size_t end = text.find(';', at);
    while (end != npos && end > at && text[end - 1] == '\\') end = text.find(';', end + 1);
    if (end == npos) end = text.rfind(')');
    return end == npos || end < at ? text.size() : end;
}

// `text` starts after the opening parenthesis, and is left after the closing one.
Parsed<void> take_options(std::string_view& text, std::vector<OptionText>& options) {
    options.reserve(16);  // Most rules have no more.
    while (true) {
        const std::string_view before = text;
        skip_blanks_and_comments(text);
        if (text.empty())
            return fail(Fault{before.substr(0, 1), "the rule has no closing parenthesis",
                              "a rule ends with ;)"});
        if (text[0] == ')' || text[0] == ';') {
            const bool is_end = text[0] == ')';
            drop(text, 1);
            if (is_end) return {};
            continue;
        }
        const std::size_t name_end = find_any(text, ":;)");
        const std::string_view written = trim(text.substr(0, name_end), rule_blanks);
        drop(text, name_end);
        std::string name = lower_case(written);
        std::string_view value = written.substr(written.size());
        if (text.starts_with(':')) {
            drop(text, 1);
            const auto length = value_length(name, text);
            if (!length) return fail(length.error());
            value = trim(text.substr(0, *length), rule_blanks);
            drop(text, *length);
        }
        options.push_back({std::move(name), value, written});
    }
}

// Snort 3 lets a header leave out either port.
void supply_ports(std::vector<std::string_view>& header) {
    const auto is_arrow = [&](std::size_t at) { return header[at] == "->" || header[at] == "<>"; };
    if ((header.size() == 5 || header.size() == 6) && is_arrow(3))
        header.insert(header.begin() + 3, "any");
    if (header.size() == 6 && is_arrow(4)) header.emplace_back("any");
}

// A broken rule takes all of `extent`.
Statement read_rule(std::string_view extent) {
    const std::string_view allowed = extent.substr(0, rule_limit::statement_bytes);
    std::size_t opening = allowed.find('(');
    while (opening != npos && opening > 0 && allowed[opening - 1] == '$')  // As in $(HOME_NET).
        opening = allowed.find('(', opening + 1);
    Statement rule{.is_rule = true, .words = split_words(allowed.substr(0, opening))};
    supply_ports(rule.words);
    if (!rule.words.empty()) rule.verb = lower_case(rule.words[0]);
    std::string_view rest = allowed.substr(opening == npos ? allowed.size() : opening + 1);
    if (opening == npos)
        rule.fault = Fault{first_line(extent), "the rule has no options", "they go in parentheses"};
    else if (const auto read = take_options(rest, rule.options); !read)
        rule.fault = read.error();
    rule.text = rule.fault ? extent : allowed.substr(0, allowed.size() - rest.size());
    return rule;
}

Statement read_directive(std::string_view line) {
    Statement directive{.text = trim(line),
                        .words = split_words(line.substr(0, rule_limit::statement_bytes))};
    if (!directive.words.empty()) directive.verb = lower_case(directive.words[0]);
    return directive;
}

Statement unclosed_comment(std::string_view text) {
    const std::string_view opening = trim(text.substr(0, text.find('\n')));
    return {.text = opening,
            .words = {opening},
            .fault = Fault{opening, "this comment is never closed, and takes the rest of the file",
                           opening.starts_with('#') ? "end it with #end" : "end it with */"}};
}

// Makes `part` start where `text` does. False if it had ended by then.
bool catch_up(std::string_view& part, std::string_view text) noexcept {
    drop(part, static_cast<std::size_t>(text.data() - part.data()));
    return !part.empty();
}

}  // namespace

std::string suggestion(std::string_view word, std::span<const std::string_view> choices) {
    const auto choice = closest(word, choices);
    return choice ? "did you mean '" + std::string(*choice) + "'?" : "";
}

std::size_t quoted_length(std::string_view text, std::string_view followers) noexcept {
    for (std::size_t at = 1; at < text.size() && text[at] != '\n'; ++at) {
        if (text[at] == '\\') {
            at += text.substr(at + 1).starts_with("\r\n") ? 2U : 1U;
        } else if (text[at] == '"') {
            const std::size_t next = text.find_first_not_of(" \t\r\\", at + 1);
            if (next == npos || text[next] == '\n' || followers.find(text[next]) != npos)
                return at + 1;
        }
    }
    return npos;
}

std::optional<Statement> StatementReader::next_commented() {
    while (!comments_.empty()) {
        std::string_view line = comments_.substr(0, comments_.find('\n'));
        drop(comments_, line.size() + 1);
        line = trim(line);
        if (line.starts_with("\xEF\xBB\xBF")) drop(line, 3);
        if (!line.starts_with('#')) continue;
        drop(line, line.find_first_not_of("# \t"));
        if (!is_action(first_word(line)) || !has_options_and_sid(line)) continue;
        Statement rule = read_rule(line);
        rule.is_commented = true;
        return rule;
    }
    return std::nullopt;
}

std::optional<Statement> StatementReader::next() {
    const char* const start = text_.data();
    const bool is_closed = skip_blanks_and_comments(text_);
    if (with_commented_ && text_.data() != start) comments_ = {start, text_.data()};
    if (auto rule = next_commented()) return rule;
    if (!is_closed) return unclosed_comment(std::exchange(text_, text_.substr(text_.size())));
    if (text_.empty()) return std::nullopt;

    const bool is_new_line = !catch_up(line_, text_);
    if (is_new_line) line_ = first_line(text_);
    const bool is_rule = is_rule_start(line_) || (is_new_line && !is_directive(first_word(line_)) &&
                                                  has_options_and_sid(line_));
    if (!is_rule) {
        drop(text_, line_.size());
        return read_directive(line_);
    }
    if (!catch_up(extent_, text_)) extent_ = furthest_extent(text_);
    Statement rule = read_rule(extent_);
    drop(text_, rule.text.size());
    return rule;
}

std::optional<Statement> take_statement(std::string_view& text) {
    StatementReader reader(text);
    auto statement = reader.next();
    text = reader.rest();
    return statement;
}

bool is_action(std::string_view verb) noexcept { return is_one_of(verb, action_words); }

bool is_directive(std::string_view verb) noexcept { return is_one_of(verb, directive_words); }

std::string_view from_word(const Statement& statement, std::size_t index) {
    if (index >= statement.words.size()) return statement.text.substr(statement.text.size());
    const std::string_view last = statement.words.back();
    return {statement.words[index].data(), last.data() + last.size()};
}

SettingText setting_of(const Statement& statement) {
    const std::string_view text = from_word(statement, 1);
    const std::size_t end = find_any(text, ": \t\r\n\\");
    std::string_view value = trim(text.substr(end), rule_blanks);
    if (value.starts_with(':')) value = trim(value.substr(1), rule_blanks);
    return {lower_case(text.substr(0, end)), value};
}

}  // namespace fyke
