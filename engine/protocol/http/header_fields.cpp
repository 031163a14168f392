#include "engine/protocol/http/header_fields.h"

#include "engine/base/text.h"
#include "engine/protocol/http/percent_decoder.h"

namespace fyke::http {
namespace {

enum class ValueStyle { text, list, caseless_list };

ValueStyle style_of(std::string_view name) noexcept {
    const auto among = [&](std::initializer_list<std::string_view> names) {
        return std::ranges::any_of(names,
                                   [&](auto other) { return equal_ignoring_case(name, other); });
    };
    if (among({"age", "allow", "content-length"})) return ValueStyle::list;
    if (among({"accept", "accept-charset", "accept-encoding", "accept-language", "accept-ranges",
               "cache-control", "connection", "content-encoding", "content-language",
               "content-transfer-encoding", "content-type", "expect", "pragma", "te", "trailer",
               "transfer-encoding", "upgrade", "vary"}))
        return ValueStyle::caseless_list;
    return ValueStyle::text;
}

bool is_open(const FieldReader& out) noexcept { return !out.message<HttpMessage>().is_whole; }

std::string_view cookie_header(const FieldReader& out) noexcept {
    return out.message<HttpMessage>().is_request() ? "cookie" : "set-cookie";
}

auto is_named(std::string_view name) noexcept {
    return [name](const Header& header) { return equal_ignoring_case(header.name, name); };
}

// As a server understands it: a fold is one space, and every line ends in CRLF.
Bytes tidy(Bytes loose, FieldReader& out) {
    std::uint8_t* const start = out.room(2 * loose.size()).data();
    std::uint8_t* end = start;
    for (std::string_view rest = as_text(loose); !rest.empty();) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        const bool has_end = line.size() < rest.size();
        rest.remove_prefix(line.size() + (has_end ? 1 : 0));
        const std::size_t indent = find_other(rest, " \t");
        rest.remove_prefix(indent);
        const std::size_t size = line.find_last_not_of(indent > 0 ? " \t\r" : "\r") + 1;
        end = copy_bytes(as_bytes(line.substr(0, size)), end);
        if (has_end) end = copy_bytes(as_bytes(indent > 0 ? " " : "\r\n"), end);
    }
    return {start, end};
}

// In a head that has yet to end, what is absent may still come.
void add_text(std::optional<Bytes> bytes, FieldReader& out, bool is_other_reading = false) {
    if (bytes || is_open(out))
        out.add({.bytes = bytes.value_or(Bytes{}),
                 .is_open = is_open(out),
                 .is_other_reading = is_other_reading});
}

void add_raw(std::optional<Bytes> text, const HeaderBlock& block, FieldReader& out) {
    add_text(text, out);
    if (text && block.is_loose) add_text(tidy(*text, out), out, true);
}

// As in `100%admin`, where two letters pass for an escape.
bool may_swallow_word(std::string_view text) noexcept {
    for (std::size_t at = text.find('%'); at != npos; at = text.find('%', at + 1))
        if (at + 1 < text.size() && is_letter(as_bytes(text)[at + 1])) return true;
    return false;
}

// Snort decodes headers twice. An application decodes a cookie once, and most others not at all.
void add_decodings(Bytes text, bool is_other_reading, FieldReader& out) {
    if (as_text(text).find('%') == npos) return add_text(text, out, is_other_reading);
    for (const Decodings times : {Decodings::two, Decodings::one}) {
        std::uint8_t* start = out.room(text.size()).data();
        add_text(Bytes{start, percent_decode(text, start, times)}, out,
                 is_other_reading || times != Decodings::two);
        if (!may_decode_otherwise(as_text(text))) break;
    }
    if (may_swallow_word(as_text(text))) add_text(text, out, true);
}

void add_decoded(std::optional<Bytes> text, const HeaderBlock& block, FieldReader& out) {
    if (!text) return add_text(text, out);
    add_decodings(*text, false, out);
    if (block.is_loose) add_decodings(tidy(*text, out), true, out);
}

std::optional<Bytes> join_values(const HeaderBlock& block, std::string_view name,
                                 FieldReader& out) {
    const auto first = std::ranges::find_if(block.lines, is_named(name));
    if (first == block.lines.end()) return std::nullopt;
    if (std::none_of(first + 1, block.lines.end(), is_named(name))) return as_bytes(first->value);
    std::uint8_t* const start = out.room(block.text.size()).data();
    std::uint8_t* end = start;
    for (auto header = first; header != block.lines.end(); ++header) {
        if (!is_named(name)(*header)) continue;
        if (header != first) *end++ = ',';
        end = copy_bytes(as_bytes(header->value), end);
    }
    return Bytes(start, end);
}

Bytes normalise(Bytes value, ValueStyle style, FieldReader& out) {
    const auto room = out.room(value.size());
    std::size_t size = 0;
    for (const std::uint8_t byte : value) {
        if (!is_among(static_cast<char>(byte), " \t\r\n"))
            room[size++] = style == ValueStyle::caseless_list ? to_lower(byte) : byte;
        else if (style == ValueStyle::text && size > 0 && room[size - 1] != ' ')
            room[size++] = ' ';
    }
    return room.first(size);
}

}  // namespace

void read_raw(const HeaderBlock& block, FieldReader& out) {
    add_raw(as_bytes(block.text), block, out);
}

void read_decoded(const HeaderBlock& block, FieldReader& out) {
    const auto is_cookie = is_named(cookie_header(out));
    const auto& trailers = out.message<HttpMessage>().trailers;
    const bool is_head = !trailers || &block != &*trailers;
    if (!is_head || std::ranges::none_of(block.lines, is_cookie))
        return add_decoded(as_bytes(block.text), block, out);
    std::uint8_t* const start = out.room(block.text.size()).data();
    std::uint8_t* end = start;
    for (const Header& header : block.lines)
        if (!is_cookie(header)) end = copy_bytes(as_bytes(header.line), end);
    add_decoded(Bytes(start, end), block, out);
}

void read_named(const HeaderBlock& block, FieldReader& out) {
    add_raw(join_values(block, out.argument, out), block, out);
}

void read_named_normalised(const HeaderBlock& block, FieldReader& out) {
    auto value = join_values(block, out.argument, out);
    if (value) value = normalise(*value, style_of(out.argument), out);
    add_text(value, out);
}

void read_cookies(const HeaderBlock& block, FieldReader& out) {
    add_raw(join_values(block, cookie_header(out), out), block, out);
}

void read_decoded_cookies(const HeaderBlock& block, FieldReader& out) {
    add_decoded(join_values(block, cookie_header(out), out), block, out);
}

void read_true_ip(const HeaderBlock& block, FieldReader& out) {
    if (is_open(out)) return;
    for (const std::string_view name : {"x-forwarded-for", "true-client-ip"}) {
        const auto last = std::find_if(block.lines.rbegin(), block.lines.rend(), is_named(name));
        if (last != block.lines.rend() && !last->value.empty())
            return out.add(last_item(last->value));
    }
}

void read_first(std::string_view name, FieldReader& out) {
    const auto lines = out.message<HttpMessage>().headers.lines;
    if (const auto first = std::ranges::find_if(lines, is_named(name)); first != lines.end())
        out.add(first->value);
}

void read_count(const HeaderBlock& block, FieldReader& out) {
    if (!is_open(out)) out.add_number(std::ssize(block.lines));
}

void read_cookie_count(const HeaderBlock& block, FieldReader& out) {
    std::int64_t count = 0;
    for (const Header& header : block.lines) {
        if (!is_named(cookie_header(out))(header)) continue;
        const std::string_view pairs = trim(header.value, "; ");
        if (!out.message<HttpMessage>().is_request())
            ++count;
        else if (!pairs.empty())
            count += std::ranges::count(pairs, ';') + 1;
    }
    if (!is_open(out)) out.add_number(count);
}

void read_longest(const HeaderBlock& block, FieldReader& out) {
    std::int64_t longest = 0;
    for (const Header& header : block.lines)
        longest = std::max(longest, std::ssize(without_line_ends(header.line)));
    if (!is_open(out)) out.add_number(longest);
}

}  // namespace fyke::http
