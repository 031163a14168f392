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

// In a head that has yet to end, what is absent may still come.
void add_text(std::optional<Bytes> bytes, FieldReader& out) {
    if (bytes || is_open(out)) out.add({.bytes = bytes.value_or(Bytes{}), .is_open = is_open(out)});
}

void add_decoded(std::optional<Bytes> text, FieldReader& out) {
    if (!text || as_text(*text).find('%') == npos) return add_text(text, out);
    for (const Decodings times : {Decodings::two, Decodings::one}) {
        std::uint8_t* start = out.room(text->size()).data();
        out.add({.bytes = {start, percent_decode(*text, start, times)},
                 .is_open = is_open(out),
                 .is_other_reading = times != Decodings::two});
        if (!may_decode_otherwise(as_text(*text))) break;
    }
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
        end = std::ranges::copy(as_bytes(header->value), end).out;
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

void read_raw(const HeaderBlock& block, FieldReader& out) { add_text(as_bytes(block.text), out); }

void read_decoded(const HeaderBlock& block, FieldReader& out) {
    const auto is_cookie = is_named(cookie_header(out));
    const bool is_head = &block == &out.message<HttpMessage>().headers;
    if (!is_head || std::ranges::none_of(block.lines, is_cookie))
        return add_decoded(as_bytes(block.text), out);
    std::uint8_t* const start = out.room(block.text.size()).data();
    std::uint8_t* end = start;
    for (const Header& header : block.lines)
        if (!is_cookie(header)) end = std::ranges::copy(as_bytes(header.line), end).out;
    add_decoded(Bytes(start, end), out);
}

void read_named(const HeaderBlock& block, FieldReader& out) {
    add_text(join_values(block, out.argument, out), out);
}

void read_named_normalised(const HeaderBlock& block, FieldReader& out) {
    auto value = join_values(block, out.argument, out);
    if (value) value = normalise(*value, style_of(out.argument), out);
    add_text(value, out);
}

void read_cookies(const HeaderBlock& block, FieldReader& out) {
    add_text(join_values(block, cookie_header(out), out), out);
}

void read_decoded_cookies(const HeaderBlock& block, FieldReader& out) {
    add_decoded(join_values(block, cookie_header(out), out), out);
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
