#include "engine/rule/statement.h"

#include <algorithm>
#include <array>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::array<std::string_view, 12> action_words{"alert", "block",   "drop",     "pass",
                                                        "log",   "reject",  "sdrop",    "rewrite",
                                                        "react", "file_id", "activate", "dynamic"};
constexpr std::array<std::string_view, 7> directive_words{
    "include", "var", "ipvar", "portvar", "config", "suppress", "event_filter"};

void drop(std::string_view& text, std::size_t count) noexcept {
    text.remove_prefix(std::min(count, text.size()));
}

bool drop_through(std::string_view& text, std::string_view end) noexcept {
    const std::size_t at = text.find(end, 1);
    if (at != npos) drop(text, at + end.size());
    return at != npos;
}

// With the lines that backslashes join to it, and without its line feed.
std::string_view first_line(std::string_view text) noexcept {
    for (std::size_t end = text.find('\n'); end != npos; end = text.find('\n', end + 1))
        if (!trim(text.substr(0, end), " \t\r").ends_with('\\')) return text.substr(0, end);
    return text;
}

std::string_view first_word(std::string_view text) noexcept {
    return text.substr(0, text.find_first_of(" \t\r\n(\\"));
}

bool is_rule_start(std::string_view line) noexcept {
    const std::string_view header = line.substr(0, line.find_first_of("(\";"));
    const std::string_view word = first_word(line);
    if (std::ranges::count(directive_words, word) > 0) return false;
    return std::ranges::count(action_words, word) > 0 ||
           (std::ranges::count(header, ' ') >= 6 && header.find(" -> ") != npos);
}

// A backslash continues a comment, as it does in a rule that was commented out; but not into a
// new rule, for it may just end a Windows path.
void skip_comment(std::string_view& text) noexcept {
    const std::size_t left_after = text.size() - first_line(text).size();
    do {
        drop(text, text.find('\n', 1));
    } while (text.size() > left_after && !is_rule_start(trim(text.substr(0, text.find('\n', 1)))));
}

// False at a block comment that is never closed.
bool skip_blanks_and_comments(std::string_view& text) noexcept {
    while (true) {
        drop(text, text.find_first_not_of(rule_blanks));
        if (text.starts_with("\xEF\xBB\xBF")) {  // A byte-order mark, also where files were joined.
            drop(text, 3);
        } else if (text.starts_with("/*")) {
            if (!drop_through(text, "*/")) return false;
        } else if (!text.starts_with('#')) {
            return true;
        } else if (trim(text.substr(0, text.find('\n'))) == "#begin") {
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
        const bool is_new =
            is_rule_start(line) || std::ranges::count(directive_words, first_word(line)) > 0;
        if (is_new && !line.starts_with('#')) break;
        end += 1 + whole.size();
    }
    return text.substr(0, end);
}

// Blanks within brackets do not part words.
std::vector<std::string_view> split_words(std::string_view text) {
    std::vector<std::string_view> words;
    while (skip_blanks_and_comments(text), !text.empty()) {
        std::size_t end = 0;
        for (int depth = 0; end < text.size(); ++end) {
            if (depth <= 0 && std::string_view(" \t\r\n").find(text[end]) != npos) break;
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
    std::size_t at = std::min(text.find_first_not_of(" \t\r\n\\!"), text.size());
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
        const std::string_view name = trim(text.substr(0, text.find_first_of(":;)")), rule_blanks);
        drop(text, text.find_first_of(":;)"));
        std::string_view value = name.substr(name.size());
        if (text.starts_with(':')) {
            drop(text, 1);
            const auto length = value_length(name, text);
            if (!length) return fail(length.error());
            value = trim(text.substr(0, *length), rule_blanks);
            drop(text, *length);
        }
        options.push_back({name, value});
    }
}

Statement take_rule(std::string_view& text) {
    const std::string_view extent = furthest_extent(text);
    const std::size_t opening = extent.find('(');
    Statement rule{.is_rule = true, .words = split_words(extent.substr(0, opening))};
    std::string_view rest = extent.substr(opening == npos ? extent.size() : opening + 1);
    if (opening == npos)
        rule.fault = Fault{first_line(extent), "the rule has no options", "they go in parentheses"};
    else if (const auto read = take_options(rest, rule.options); !read)
        rule.fault = read.error();
    rule.text = extent.substr(0, extent.size() - (rule.fault ? 0 : rest.size()));
    drop(text, rule.text.size());
    return rule;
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

std::vector<Statement> commented_rules(std::string_view comments) {
    std::vector<Statement> rules;
    for (std::string_view line : split(comments, "\n")) {
        if (line.starts_with("\xEF\xBB\xBF")) drop(line, 3);
        if (!line.starts_with('#')) continue;
        drop(line, line.find_first_not_of("# \t"));
        if (std::ranges::count(action_words, first_word(line)) == 0 || line.find("sid:") == npos)
            continue;
        rules.push_back(take_rule(line));
        rules.back().is_commented = true;
    }
    return rules;
}

std::optional<Statement> take_statement(std::string_view& text) {
    if (!skip_blanks_and_comments(text)) {
        const std::string_view opening = trim(text.substr(0, text.find('\n')));
        drop(text, npos);
        return Statement{
            .text = opening,
            .words = {opening},
            .fault = Fault{opening, "this comment is never closed, and takes the rest of the file",
                           opening.starts_with('#') ? "end it with #end" : "end it with */"}};
    }
    if (text.empty()) return std::nullopt;
    const std::string_view line = first_line(text);
    const bool has_sid = line.find('(') != npos && line.find("sid:") != npos;
    if (is_rule_start(line) || has_sid) return take_rule(text);
    drop(text, line.size());
    return Statement{.text = trim(line), .words = split_words(line)};
}

}  // namespace fyke
