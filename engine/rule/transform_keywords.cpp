// The keywords of Suricata's transforms. Each changes the sticky buffer before it, for the options
// that follow.
#include <fmt/core.h>

#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"
#include "engine/rule/transforms.h"

namespace fyke {
namespace {

void add_transform(Arguments& arguments, Draft& draft, Transform transform) {
    constexpr std::size_t most_transforms = 16;
    const std::string_view keyword = arguments.keyword();
    Select* select = draft.last_select();
    if (select == nullptr || select->buffer.is(payload_field))
        return arguments.refuse(keyword, fmt::format("{} must follow a sticky buffer", keyword));
    if (select->buffer.transforms().size() == most_transforms)
        return arguments.refuse(keyword,
                                fmt::format("a buffer can have {} transforms", most_transforms));
    Select changed = *select;
    changed.buffer = select->buffer.then(std::move(transform));
    if (select == std::get_if<Select>(&draft.rule.checks.back()))
        *select = std::move(changed);
    else
        draft.add(std::move(changed));
}

template <transform::Feed* feed>
void parse_feed(Arguments& arguments, Draft& draft) {
    add_transform(arguments, draft, {.name = std::string(arguments.keyword()), .feed = feed});
}

template <transform::Apply* apply>
void parse_apply(Arguments& arguments, Draft& draft) {
    add_transform(arguments, draft, {std::string(arguments.keyword()), apply});
}

void parse_xor(Arguments& arguments, Draft& draft) {
    const std::string_view digits = arguments.inside_quotes(arguments.whole());
    std::string key;
    for (std::size_t at = 0; at + 1 < digits.size(); at += 2)
        if (const auto byte = parse_unsigned(digits.substr(at, 2), 16))
            key += static_cast<char>(*byte);
    if (key.empty() || key.size() * 2 != digits.size())
        return arguments.refuse(digits, "a key is pairs of hexadecimal digits");
    add_transform(arguments, draft, transform::exclusive_or(key));
}

void parse_pcrexform(Arguments& arguments, Draft& draft) {
    const std::string_view text = arguments.inside_quotes(arguments.whole());
    const Pattern pattern{.kind = Pattern::Kind::regex, .text = std::string(text)};
    const auto regex = Pcre::compile(pattern);
    if (!regex) return arguments.refuse(text, "invalid regex: " + regex.error().message);
    if (regex->groups() != 1)
        return arguments.refuse(text, "this regex must capture exactly one group");
    add_transform(arguments, draft, transform::first_group(pattern.text, *regex));
}

void parse_from_base64(Arguments& arguments, Draft& draft) {
    const auto offset = arguments.number_or(arguments.named("offset"), 0U, {.max = 65535});
    const auto size = arguments.number_or(arguments.named("bytes"), 0U);
    const auto mode = static_cast<transform::Base64Mode>(arguments.choice(
        arguments.named("mode").value_or("rfc4648"), {"rfc4648", "rfc2045", "strict"}));
    add_transform(arguments, draft, transform::from_base64(offset, size, mode));
}

constexpr auto transform_rows = std::to_array<Keyword>({
    {"dotprefix", "Puts a dot in front, so that one content matches a domain and its subdomains.",
     R"(dns.query; dotprefix; content:".example.com"; endswith;)", parse_feed<transform::dotprefix>,
     true},
    {"domain", "Keeps the registered domain of a name, by the Public Suffix List.",
     "dns.query; domain;", parse_apply<transform::domain>, true},
    {"tld", "Keeps its public suffix, such as `co.uk`.", "dns.query; tld;",
     parse_apply<transform::tld>, true},
    {"to_lowercase", "Turns ASCII letters to lower case.", "dns.query; to_lowercase;",
     parse_feed<transform::lowercase>, true},
    {"to_uppercase", "Turns them to upper case.", "dns.query; to_uppercase;",
     parse_feed<transform::uppercase>, true},
    {"strip_whitespace", "Removes blanks and line ends.", "file.data; strip_whitespace;",
     parse_feed<transform::strip_whitespace>, true},
    {"compress_whitespace", "Keeps the first of each run of them.",
     "file.data; compress_whitespace;", parse_feed<transform::compress_whitespace>, true},
    {"url_decode", "Decodes `%41` and `+`, once.", "http.request_body; url_decode;",
     parse_feed<transform::url_decode>, true},
    {"from_base64",
     "Decodes base64. Takes `offset`, `bytes`, and a `mode` for other bytes: `rfc4648` stops at "
     "one, `rfc2045` passes over it, and `strict` leaves nothing.",
     "http.uri; from_base64:offset 6;", parse_from_base64, true},
    {"xor", "Combines the buffer with a repeated key, given in hexadecimal.",
     R"(file.data; xor:"0d0a";)", parse_xor, true},
    {"pcrexform", "Keeps what the one group of a regex captures, if the regex matches.",
     R"x(http.uri; pcrexform:"id=(\d+)";)x", parse_pcrexform, true},
    {"header_lowercase", "Turns the names of headers to lower case.",
     "http.header; header_lowercase;", parse_feed<transform::header_lowercase>, true},
    {"strip_pseudo_headers", "Removes the lines that start with a colon, as HTTP/2 has.",
     "http.header_names; strip_pseudo_headers;", parse_feed<transform::strip_pseudo_headers>, true},
    {"to_md5", "Gives the 16 bytes of the buffer's MD5.", "http.uri; to_md5;",
     parse_apply<transform::md5>, true},
    {"to_sha1", "Gives the 20 bytes of its SHA-1.", "http.uri; to_sha1;",
     parse_apply<transform::sha1>, true},
    {"to_sha256", "Gives the 32 bytes of its SHA-256.", "http.uri; to_sha256;",
     parse_apply<transform::sha256>, true},
});

}  // namespace

KeywordFamily transform_keywords() { return {"Transforms", transform_rows}; }

}  // namespace fyke
