#include "engine/rule/lua.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr int deepest_table = 32;
constexpr std::size_t longest_concatenation = 16 << 20;

struct Token {
    enum class Kind { end, name, literal, sign };

    Kind kind = Kind::end;
    std::string text{};
    std::size_t line = 0;

    bool is_any(std::initializer_list<std::string_view> words) const {
        return kind != Kind::literal && std::ranges::count(words, text) > 0;
    }
    bool is(std::string_view word) const { return is_any({word}); }
};

// "]]" for "[[", "]=]" for "[=[" and so on; empty if `text` opens no long bracket.
std::string long_bracket_end(std::string_view text) {
    const std::size_t second = text.find_first_not_of('=', 1);
    if (!text.starts_with('[') || second == npos || text[second] != '[') return {};
    return "]" + std::string(second - 1, '=') + "]";
}

// These two return how much of `text` the string takes, or npos if it has no end.
std::size_t read_long_string(std::string_view text, std::string& value) {
    const std::string end = long_bracket_end(text);
    const std::size_t at = text.find(end, end.size());
    if (at == npos) return npos;
    value = text.substr(end.size(), at - end.size());
    return at + end.size();
}

std::size_t read_short_string(std::string_view text, std::string& value) {
    for (std::size_t at = 1; at < text.size() && text[at] != '\n'; ++at) {
        if (text[at] == text[0]) return at + 1;
        const bool is_escaped = text[at] == '\\' && at + 1 < text.size();
        if (is_escaped) ++at;
        const std::size_t control = is_escaped ? std::string_view("nrt").find(text[at]) : npos;
        value += control == npos ? text[at] : "\n\r\t"[control];
    }
    return npos;
}

// Leaves `token` of the kind `end` for blanks and comments.
std::size_t read_token(std::string_view text, Token& token) {
    if (text.starts_with("\xEF\xBB\xBF")) return 3;
    if (trim(text.substr(0, 1)).empty()) return 1;
    if (text.starts_with("--") && long_bracket_end(text.substr(2)).empty())
        return std::min(text.find('\n'), text.size());
    if (text.starts_with("--")) {
        const std::size_t length = read_long_string(text.substr(2), token.text);
        return length == npos ? npos : length + 2;
    }
    token.kind = Token::Kind::literal;
    if (!long_bracket_end(text).empty()) return read_long_string(text, token.text);
    if (text[0] == '"' || text[0] == '\'') return read_short_string(text, token.text);
    const Bytes bytes = as_bytes(text);
    std::size_t length = 0;
    while (length < text.size() &&
           (is_letter(bytes[length]) || is_digit(bytes[length]) || text[length] == '_'))
        ++length;
    if (!is_digit(bytes[0])) token.kind = length > 0 ? Token::Kind::name : Token::Kind::sign;
    for (const std::string_view pair : {"..", "==", "~=", "<=", ">="})
        if (text.starts_with(pair)) length = 2;
    length = std::max<std::size_t>(length, 1);
    token.text = text.substr(0, length);
    return length;
}

// The error is the line of a string or comment that has no end.
Result<std::vector<Token>, std::size_t> tokens_of(std::string_view text) {
    std::vector<Token> tokens;
    std::size_t line = 1;
    while (!text.empty()) {
        Token token{.line = line};
        const std::size_t length = read_token(text, token);
        if (length == npos) return fail(line);
        line += static_cast<std::size_t>(std::ranges::count(text.substr(0, length), '\n'));
        text.remove_prefix(length);
        if (token.kind != Token::Kind::end) tokens.push_back(std::move(token));
    }
    tokens.push_back({.line = line});
    return tokens;
}

class LuaReader {
public:
    LuaReader(const ReadInclude& read_include, LuaState& state, std::vector<std::string> open_files)
        : read_include_(read_include), state_(state), open_files_(std::move(open_files)) {}

    void read(const SourceFile& file) {
        open_files_.push_back(file.path);
        auto tokens = tokens_of(file.text);
        if (!tokens) return refuse(tokens.error(), "a string or a comment here has no end");
        tokens_ = std::move(*tokens);
        while (peek().kind != Token::Kind::end) statement();
    }

private:
    const std::string& path() const { return open_files_.back(); }
    const Token& peek(std::size_t ahead = 0) const {
        return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
    }
    const Token& take() { return tokens_[std::min(next_++, tokens_.size() - 1)]; }

    bool accept(std::string_view word) {
        const bool is_there = peek().is(word);
        if (is_there) take();
        return is_there;
    }

    void refuse(std::size_t line, std::string message) {
        state_.faults.push_back({.file = path(), .line = line, .message = std::move(message)});
    }

    // Nothing after a mistake can be trusted to mean what it seems to.
    void give_up() {
        if (next_ <= tokens_.size())
            refuse(peek().line, "this is not valid Lua, so the rest of the file is not read");
        next_ = tokens_.size() + 1;
    }

    // From an opening bracket or keyword, through the one that closes it.
    void skip_group() {
        int depth = 0;
        do {
            if (peek().kind == Token::Kind::end) return give_up();
            const Token& token = take();
            if (token.is_any({"(", "[", "{", "if", "do", "function", "repeat"})) ++depth;
            if (token.is_any({")", "]", "}", "end", "until"})) --depth;
        } while (depth > 0);
    }

    void statement() {
        if (accept(";") || (!peek(1).is("function") && accept("local"))) return;
        accept("local");
        const Token& first = peek();
        if (first.kind != Token::Kind::name) return give_up();
        if (first.is_any({"include", "dofile"})) return include();
        if (first.is_any({"if", "do", "function", "repeat", "for", "while"})) {
            while (first.is_any({"for", "while"}) && !peek().is_any({"do", ""})) take();
            skip_group();
            if (first.is("repeat")) expression(0);
        } else if (assignment()) {
            return;
        }
        state_.passed_over.push_back(fmt::format("the '{}' at {}:{}", first.text,
                                                 path().substr(path().rfind('/') + 1), first.line));
    }

    // False, having passed over it, if the statement is something else.
    bool assignment() {
        const std::size_t start = next_;
        LuaTable* table = &state_.tables.front();
        while (table != nullptr && peek(1).is(".")) {
            const auto field = table->fields.find(take().text);
            table = field == table->fields.end() ? nullptr : field->second.table;
            take();
        }
        if (table == nullptr || !peek(1).is("=")) {
            next_ = start;
            do expression(0);
            while (accept(",") || accept("="));
            return false;
        }
        const std::string& name = take().text;
        take();
        if (accept("nil"))
            table->fields.erase(name);
        else
            table->fields[name] = expression(0);
        return true;
    }

    void include() {
        take();
        const LuaValue name = operand(0);
        if (!name.text)
            return state_.passed_over.push_back(fmt::format("the include at line {}", name.line));
        const auto file = read_include_(path(), *name.text);
        // Without that file, fyke's own defaults say the same.
        if (!file && name.text->ends_with("snort_defaults.lua"))
            return state_.passed_over.push_back(*name.text + " (not found)");
        if (!file) return refuse(name.line, file.error());
        if (open_files_.size() > deepest_table || std::ranges::count(open_files_, file->path) > 0)
            return refuse(name.line, "these files include one another in a circle");
        LuaReader(read_include_, state_, open_files_).read(*file);
    }

    LuaValue expression(int depth) {
        LuaValue value = operand(depth);
        while (peek().is_any({"..", "+", "-", "*", "/", "%", "^", "<", ">",
                              "<=", ">=", "==", "~=", "and", "or", "."})) {
            const bool joins = take().is("..");
            const LuaValue right = operand(depth);
            LuaValue result{.file = value.file, .line = value.line};
            if (joins && value.text && right.text && value.text->size() < longest_concatenation)
                result.text = *value.text + *right.text;
            value = std::move(result);
        }
        return value;
    }

    LuaValue operand(int depth) {
        LuaValue value{.file = path(), .line = peek().line};
        if (depth > deepest_table) {
            give_up();
        } else if (peek().kind == Token::Kind::literal) {
            value.text = take().text;
        } else if (accept("{")) {
            value.table = table(depth + 1);
        } else if (accept("(")) {
            value = expression(depth + 1);
            if (!accept(")")) give_up();
        } else if (peek().is_any({"-", "not", "#"})) {
            const bool is_minus = take().is("-");
            if (const auto text = operand(depth + 1).text; text && is_minus)
                value.text = "-" + *text;
        } else if (peek().is("function")) {
            skip_group();
        } else if (peek().kind == Token::Kind::name) {
            value = variable();
        } else {
            give_up();
        }
        return value;
    }

    // With the fields, indexes and calls that follow it.
    LuaValue variable() {
        const Token& name = take();
        const LuaValue unknown{.file = path(), .line = name.line};
        const auto field_of = [&](const LuaTable* table, const std::string& key) {
            return table != nullptr && table->fields.contains(key) ? table->fields.at(key)
                                                                   : unknown;
        };
        state_.read_names.insert(name.text);
        LuaValue value = field_of(&state_.tables.front(), name.text);
        if (value.copied_from.empty()) value.copied_from = name.text;
        while (true) {
            if (accept(".") || accept(":")) {
                value = field_of(value.table, take().text);
            } else if (peek().is_any({"(", "[", "{"}) || peek().kind == Token::Kind::literal) {
                skip_group();
                value = unknown;
            } else {
                return value;
            }
        }
    }

    LuaTable* table(int depth) {
        LuaTable& table = state_.tables.emplace_back();
        while (!accept("}")) {
            if (peek().is("[")) {
                const std::string& key = peek(1).text;
                skip_group();
                accept("=");
                table.fields[key] = expression(depth);
            } else if (peek(1).is("=")) {
                const std::string& key = take().text;
                take();
                table.fields[key] = expression(depth);
            } else {
                table.items.push_back(expression(depth));
            }
            if (accept(",") || accept(";") || peek().is("}")) continue;
            give_up();
            break;
        }
        return &table;
    }

    const ReadInclude& read_include_;
    LuaState& state_;
    std::vector<std::string> open_files_;
    std::vector<Token> tokens_;
    std::size_t next_ = 0;  // Beyond the tokens once it has given up.
};

}  // namespace

void read_lua(const SourceFile& file, const ReadInclude& read_include, LuaState& state) {
    LuaReader(read_include, state, {}).read(file);
}

}  // namespace fyke
