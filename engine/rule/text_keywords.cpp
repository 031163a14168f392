// Keywords that search for strings and regexes, and those that choose a buffer of any service.
#include <fmt/core.h>

#include <array>
#include <utility>

#include "engine/base/text.h"
#include "engine/pattern/pcre1.h"
#include "engine/rule/keyword.h"
#include "engine/rule/rule_regex.h"
#include "engine/rule/state_keywords.h"

namespace fyke {
namespace {

constexpr Bounds any_place{.min = -65535, .max = 65535};
constexpr Bounds suricatas_place{.min = -(1 << 20), .max = 1 << 20};

// `text` is what stands between two bars. A blank ends a byte in Snort 3, and not in Snort 2.
void append_hex(Arguments& arguments, Dialect dialect, std::string_view text, std::string& bytes) {
    int high = -1;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const int digit = hex_value(as_bytes(text)[at]);
        if (text[at] == ',' && dialect == Dialect::suricata) continue;
        if (digit < 0 && !trim(text.substr(at, 1), " \t\r\n\\").empty())
            return arguments.refuse(
                text.substr(at, 1), "this is not a hexadecimal digit",
                "bytes between bars are written like |0D 0A|; a bar itself is |7C|");
        if (text[at] == ' ' && high >= 0 && dialect == Dialect::snort3)
            bytes += static_cast<char>(std::exchange(high, -1));
        if (digit < 0) continue;
        if (high >= 0) bytes += static_cast<char>(high * 16 + digit);
        high = high < 0 ? digit : -1;
    }
    if (high < 0) return;
    if (dialect != Dialect::snort3)
        arguments.refuse(text, "there is an odd number of hexadecimal digits here");
    bytes += static_cast<char>(high);
}

// `text` follows a backslash. Snort 3 has C's escapes. Returns how much of `text` it took.
std::size_t append_escape(Dialect dialect, std::string_view text, std::string& bytes) {
    if (dialect == Dialect::snort3 && text[0] == 'x')
        for (const std::size_t digits : {2U, 1U})
            if (const auto byte = parse_unsigned(text.substr(1, digits), 16)) {
                bytes += static_cast<char>(*byte);
                return 1 + digits;
            }
    const std::size_t control = std::string_view("abfnrtv").find(text[0]);
    if (dialect == Dialect::snort3 && control != std::string_view::npos)
        bytes += "\a\b\f\n\r\t\v"[control];
    else if (text[0] != '\r' && text[0] != '\n')
        bytes += text[0];
    return 1;
}

std::string decode_content(Arguments& arguments, Dialect dialect, std::string_view quoted) {
    const std::string_view text = arguments.inside_quotes(quoted);
    std::string bytes;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (text[at] == '|') {
            const std::size_t end = std::min(text.find('|', at + 1), text.size());
            if (end == text.size())
                arguments.refuse(text.substr(at, 1), "this bar has no partner",
                                 "a bar itself is |7C|");
            append_hex(arguments, dialect, text.substr(at + 1, end - at - 1), bytes);
            at = end;
        } else if (text[at] == '"') {
            arguments.refuse(text.substr(at, 1), "the string ends here, but no semicolon follows",
                             "a quote itself is |22|");
        } else if (text[at] == '\\' && at + 1 < text.size()) {
            at += append_escape(dialect, text.substr(at + 1), bytes);
        } else if (text[at] != '\r' && text[at] != '\n') {
            bytes += text[at];
        }
    }
    if (bytes.empty()) arguments.refuse(quoted, "a content cannot be empty");
    return bytes;
}

// `name` is offset, depth, distance or within; `where` is it and its value, as written.
void place_content(Arguments& arguments, Draft& draft, Content& content, std::string_view name,
                   std::string_view value, std::string_view where) {
    const bool relative = name == "distance" || name == "within";
    const bool placed = content.depth || content.offset.constant != 0 || content.offset.variable;
    if (placed ? relative != content.relative : content.relative && !relative)
        arguments.refuse(where, "offset and depth do not go together with distance and within");
    content.relative = relative;
    const Operand operand =
        draft.operand(arguments, value, draft.rule.is_suricatas ? suricatas_place : any_place);
    if (name == "offset" || name == "distance") {
        content.offset = operand;
        return;
    }
    content.depth = operand;
    const std::size_t size = content.bytes.size();
    if (!operand.variable && operand.constant < static_cast<std::int64_t>(size))
        arguments.refuse(where,
                         fmt::format("{} {} cannot hold a {}-byte content", name, value, size),
                         fmt::format("use a {} of at least {}", name, size));
}

void set_fast_part(Arguments& arguments, Content& content, std::optional<std::string_view> offset,
                   std::optional<std::string_view> length) {
    const auto size = static_cast<std::int64_t>(content.bytes.size());
    content.fast_pattern_offset = arguments.number_or(offset, std::size_t{0}, {.max = size - 1});
    content.fast_pattern_length = arguments.number_or(length, std::string::npos, {.min = 1});
    content.is_fast_pattern |= offset || length;
}

// Each byte becomes a character of 16 or 32 bits.
void widen(Arguments& arguments, std::string& bytes) {
    const std::size_t width =
        1U << arguments.choice(arguments.named("width").value_or("8"), {"8", "16", "32"});
    const bool little =
        arguments.choice(arguments.named("endian").value_or("big"), {"big", "little"}) == 1;
    std::string wide(bytes.size() * width, '\0');
    for (std::size_t i = 0; i < bytes.size(); ++i)
        wide[i * width + (little ? 0 : width - 1)] = bytes[i];
    bytes = wide;
}

void warn_of_no_break_space(std::string_view text, Draft& draft) {
    if (const std::size_t at = text.find("\u00A0"); at != npos)
        draft.warnings.push_back({text.substr(at, 2),
                                  "this is a no-break space, and does not match a space",
                                  "type a space, or write its bytes in hexadecimal"});
}

BufferSpec buffer_named(std::string_view name, const Draft& draft) {
    return BufferSpec(field_named(name, draft.rule.is_suricatas));
}

void parse_content(Arguments& arguments, Draft& draft) {
    std::string_view quoted = arguments.next("a string");
    Content content{.negated = Arguments::negation(quoted)};
    content.bytes = decode_content(arguments, draft.dialect, quoted);
    warn_of_no_break_space(quoted, draft);
    widen(arguments, content.bytes);
    content.caseless = arguments.flag("nocase");
    content.is_fast_pattern = arguments.flag("fast_pattern");
    set_fast_part(arguments, content, arguments.named("fast_pattern_offset"),
                  arguments.named("fast_pattern_length"));
    for (const std::string_view name : {"offset", "depth", "distance", "within"})
        if (const auto value = arguments.named(name))
            place_content(arguments, draft, content, name, *value, arguments.last_taken());
    const bool in_uri = arguments.keyword() == "uricontent";
    draft.add(std::move(content),
              in_uri ? std::optional(buffer_named("http_uri", draft)) : std::nullopt);
}

void parse_modifier(Arguments& arguments, Draft& draft) {
    const auto index = draft.last_content(arguments);
    if (!index) return;
    auto& content = std::get<Content>(draft.rule.checks[*index]);
    const std::string_view name = arguments.keyword();
    if (name == "nocase") {
        content.caseless = true;
    } else if (name == "rawbytes") {
        if (!draft.rule.is_suricatas) draft.own_buffers[*index] = BufferSpec();
    } else if (name != "fast_pattern") {
        const std::string_view value = arguments.whole();
        place_content(arguments, draft, content, name, value, value);
    } else {
        content.is_fast_pattern = true;
        // Snort 2's pattern matcher ignores case, and with `only` nothing else looks.
        if (arguments.flag("only") && !draft.rule.is_suricatas) content.caseless = true;
        if (arguments.empty()) return;
        const std::string_view offset = arguments.next("");
        set_fast_part(arguments, content, offset, arguments.next("a length"));
    }
}

void parse_startswith(Arguments& arguments, Draft& draft) {
    const auto index = draft.last_content(arguments);
    if (!index) return;
    auto& content = std::get<Content>(draft.rule.checks[*index]);
    if (content.depth || content.relative || content.offset.constant != 0)
        arguments.refuse(arguments.keyword(),
                         "startswith does not go together with offset, depth, distance or within");
    content.depth = Operand{std::ssize(content.bytes)};
}

void parse_endswith(Arguments& arguments, Draft& draft) {
    if (const auto index = draft.last_content(arguments))
        std::get<Content>(draft.rule.checks[*index]).ends_buffer = true;
}

// Snort 2's and Suricata's letters for buffers.
std::optional<BufferSpec> buffer_of_letter(char letter, const Draft& draft) {
    constexpr std::array fields{
        "http_uri",        "http_raw_uri", "http_client_body", "http_header",    "http_raw_header",
        "http_method",     "http_cookie",  "http_raw_cookie",  "http_stat_code", "http_stat_msg",
        "http.user_agent", "http.host",    "http.host.raw"};
    if (letter == 'B') return BufferSpec();
    if (letter == 'Q' && draft.rule.is_suricatas) return BufferSpec(file_field);
    const std::size_t index =
        std::string_view(draft.rule.is_suricatas ? "UIPHDMCKSYVWZ" : "UIPHDMCKSY").find(letter);
    return index < fields.size() ? std::optional(buffer_named(fields[index], draft)) : std::nullopt;
}

std::optional<BufferSpec> read_regex_flags(Arguments& arguments, std::string_view letters,
                                           const Draft& draft, RegexTest& test) {
    RegexFlags& flags = test.pattern.flags;
    bool has_no_limit = false;  // fyke's one budget holds for every regex.
    const std::array switches{&flags.caseless, &flags.dot_all,  &flags.multiline,
                              &flags.extended, &flags.anchored, &flags.dollar_end_only,
                              &flags.ungreedy, &test.relative,  &has_no_limit};
    std::optional<BufferSpec> buffer;
    for (std::size_t at = 0; at < letters.size(); ++at) {
        const std::size_t index = std::string_view("ismxAEGRO").find(letters[at]);
        if (index < switches.size())
            *switches[index] = true;
        else if (letters[at] == 'B' && draft.rule.is_suricatas)
            continue;
        else if (!buffer && buffer_of_letter(letters[at], draft))
            buffer = buffer_of_letter(letters[at], draft);
        else
            arguments.refuse(letters.substr(at, 1),
                             fmt::format("a regex cannot take the flag '{}' here", letters[at]),
                             "the flags are i, s, m, x, A, E, G, R and O, and except in Snort 3 "
                             "one buffer's letter");
    }
    return buffer;
}

// `text` is /regex/flags, or m#regex#flags with any delimiter.
void add_regex(Arguments& arguments, Draft& draft, std::string_view text, RegexTest test) {
    const std::size_t opening = text.starts_with('m') ? 1 : 0;
    const std::size_t closing = text.size() > opening ? text.rfind(text[opening]) : 0;
    if (closing <= opening + 1 || (opening == 0 && text[0] != '/'))
        return arguments.refuse(text, "a regex is written between slashes", R"(as in "/a+b/i")");
    const std::string_view regex = text.substr(opening + 1, closing - opening - 1);
    test.pattern.kind = Pattern::Kind::regex;
    test.pattern.text = regex;
    for (const std::string_view continuation : {"\\\n", "\\\r\n"})
        while (test.pattern.text.find(continuation) != std::string::npos)
            test.pattern.text.erase(test.pattern.text.find(continuation), continuation.size());
    test.pattern.text = from_pcre1(test.pattern.text);
    const auto buffer = read_regex_flags(arguments, text.substr(closing + 1), draft, test);
    auto compiled = compile_rule_regex(test.pattern);
    if (!compiled) {
        const auto& [offset, length, message] = compiled.error();
        return arguments.refuse(regex.substr(std::min(offset, regex.size() - 1), length),
                                "invalid regex: " + message);
    }
    test.compiled = std::move(*compiled);
    warn_of_no_break_space(regex, draft);
    draft.add(std::move(test), buffer);
}

void parse_pcre(Arguments& arguments, Draft& draft) {
    std::string_view quoted = arguments.whole();
    const bool negated = Arguments::negation(quoted);
    const bool is_bare = draft.rule.is_suricatas && quoted.starts_with('/');
    std::string_view regex = is_bare ? quoted : trim(arguments.inside_quotes(quoted));
    const std::string_view names = take_capture_names(regex);
    add_regex(arguments, draft, regex, {.negated = negated});
    add_captures(arguments, draft, names);
}

void parse_regex(Arguments& arguments, Draft& draft) {
    std::string_view quoted = arguments.next("a regex");
    const RegexTest test{.pattern = {.flags = {.caseless = arguments.flag("nocase"),
                                               .dot_all = arguments.flag("dotall"),
                                               .multiline = arguments.flag("multiline")}},
                         .negated = Arguments::negation(quoted),
                         .relative = arguments.flag("relative"),
                         .ends_earliest = true};
    arguments.flag("fast_pattern");  // A hint: fyke picks literals from every regex itself.
    add_regex(arguments, draft, arguments.inside_quotes(quoted), test);
}

template <const FieldSpec& field>
void parse_select(Arguments& /*arguments*/, Draft& draft) {
    draft.add(Select{BufferSpec(field)});
}

void parse_absent(Arguments& arguments, Draft& draft) {
    const bool or_else = arguments.flag("or_else");
    auto* select =
        draft.rule.checks.empty() ? nullptr : std::get_if<Select>(&draft.rule.checks.back());
    if (select == nullptr || select->buffer.field().read == nullptr)
        return arguments.refuse(arguments.keyword(),
                                "absent must come straight after a sticky buffer that is a field",
                                "the payload, a body and a packet's header cannot be absent");
    select->presence = or_else ? Select::Presence::either : Select::Presence::absent;
}

void parse_base64_decode(Arguments& arguments, Draft& draft) {
    draft.add(Base64Decode{arguments.number_or(arguments.named("bytes"), std::size_t{0},
                                               {.min = draft.rule.is_suricatas ? 0 : 1}),
                           arguments.number_or(arguments.named("offset"), std::size_t{0}),
                           arguments.flag("relative")});
}

constexpr auto text_rows = std::to_array<Keyword>({
    {"content",
     "Searches for bytes, or with `!` for their absence. Takes `nocase`, `offset`, `depth`, "
     "`distance`, `within`, `fast_pattern` with its `_offset` and `_length`, `width` and `endian`.",
     R"(content:"GET |2F|", nocase, depth 5;)", parse_content},
    {"pcre",
     "Searches for a regex, with the flags `ismxAEGRO`, and in Snort 2 and Suricata a buffer's "
     "letter.",
     R"(pcre:"/^user\s+root/im";)", parse_pcre},
    {"regex",
     "The same, but the cursor goes to the earliest end of a match. Takes `nocase`, `dotall`, "
     "`multiline`, `relative` and `fast_pattern`.",
     R"(regex:"/id=\d+/", nocase;)", parse_regex},
    {"pkt_data",
     "Chooses the payload, which is the default. In an HTTP body that is the decoded body.",
     "pkt_data;", parse_select<payload_field>},
    {"raw_data", "The same as `pkt_data`: fyke does not rewrite payloads.", "raw_data;",
     parse_select<payload_field>},
    {"file_data", "Chooses a decoded HTTP body, upload, mail part or FTP transfer.", "file_data;",
     parse_select<file_field>},
    {.name = "file.data",
     .summary = "The same, as Suricata writes it.",
     .example = "file.data;",
     .parse = parse_select<file_field>},
    {"absent",
     "The message lacks the sticky buffer before it. With `or_else`, it lacks it or else the "
     "options that follow hold.",
     "http.referer; absent;", parse_absent, true},
    {"base64_decode",
     "Decodes base64 up to the end of its line, or in Suricata up to any other byte. Takes "
     "`bytes`, `offset` and `relative`.",
     "base64_decode:bytes 64, relative;", parse_base64_decode},
    {"base64_data", "Chooses what `base64_decode` made.", "base64_decode; base64_data;",
     parse_select<base64_field>},
    {"uricontent", "Snort 2 and Suricata: a `content` in the normalised URI.",
     R"(uricontent:"/admin";)", parse_content},
    {"nocase", "Snort 2 and Suricata: the last content ignores case.", R"(content:"root"; nocase;)",
     parse_modifier},
    {"offset", "Snort 2 and Suricata: where the search for the last content starts.",
     R"(content:"root"; offset:4;)", parse_modifier},
    {"depth", "Snort 2 and Suricata: how far it goes from there.", R"(content:"root"; depth:8;)",
     parse_modifier},
    {"distance", "Snort 2 and Suricata: where it starts, counted from the cursor.",
     R"(content:"a"; content:"b"; distance:2;)", parse_modifier},
    {"within", "Snort 2 and Suricata: how far it goes from there.",
     R"(content:"a"; content:"b"; within:4;)", parse_modifier},
    {"fast_pattern",
     "Snort 2 and Suricata: scan for the last content. Takes `only`, or an offset and a length.",
     R"(content:"root"; fast_pattern:only;)", parse_modifier},
    {"startswith", "The last content is at the start of its buffer.",
     R"(content:"GET"; startswith;)", parse_startswith, true},
    {"endswith", "The last content is at the end of its buffer.", R"(content:".php"; endswith;)",
     parse_endswith, true},
    {"rawbytes", "Snort 2: the last content reads the payload. In Suricata it does nothing.",
     R"(content:"root"; rawbytes;)", parse_modifier},
});

}  // namespace

KeywordFamily text_keywords() { return {"Strings and regexes", text_rows}; }

}  // namespace fyke
