#include "engine/app/http_head.h"

#include <algorithm>

#include "engine/app/headers.h"
#include "engine/app/http_uri.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t longest_method = 80;

std::string_view without_line_ends(std::string_view text) noexcept {
    while (!text.empty() && is_among(text.back(), "\r\n")) text.remove_suffix(1);
    return text;
}

HttpVersion version_of(std::string_view text) noexcept {
    if (text.empty()) return HttpVersion::v0_9;
    if (text == "HTTP/1.1") return HttpVersion::v1_1;
    if (text == "HTTP/1.0") return HttpVersion::v1_0;
    const Bytes bytes = as_bytes(text);
    const bool well_formed =
        bytes.size() == 8 && is_digit(bytes[5]) && bytes[6] == '.' && is_digit(bytes[7]);
    return well_formed ? HttpVersion::other : HttpVersion::malformed;
}

// Removes the first word of `text`, and the blanks after it.
std::string_view take_word(std::string_view& text) noexcept {
    const std::string_view word = text.substr(0, find_any(text, start_line_blanks));
    text = trim(text.substr(word.size()), start_line_blanks);
    return word;
}

void set_status_fields(std::string_view line, Fields& fields) {
    fields.set(Buffer::raw_status, line);
    fields.set(Buffer::version, take_word(line));
    fields.set(Buffer::status_code, take_word(line));
    fields.set(Buffer::status_message, line);
}

// The text itself, where there is nothing to decode.
Bytes decoded(Bytes text, ByteStore& store) {
    if (as_text(text).find('%') == npos) return text;
    std::uint8_t* start = store.room(text.size());
    const Bytes result(start, percent_decode(text, start));
    store.commit(result.size());
    return result;
}

// A head that has yet to end may stop within an escape.
std::string_view without_open_escape(std::string_view text) noexcept {
    const std::size_t run = text.find_last_not_of("%0123456789abcdefABCDEF") + 1;
    return text.substr(0, text.find('%', run));
}

// What is left of the headers without those called `name`, and the values of those.
std::pair<Bytes, Bytes> separate(std::string_view text, std::string_view name, ByteStore& store) {
    const std::size_t start = store.size();
    for (std::string_view rest = text; const auto header = take_header(rest);)
        if (!equal_ignoring_case(header->name, name)) store.append(as_bytes(header->line));
    const std::size_t middle = store.size();
    for (std::string_view rest = text; const auto header = take_header(rest);) {
        if (!equal_ignoring_case(header->name, name)) continue;
        if (store.size() > middle) store.append(as_bytes(","));
        store.append(as_bytes(header->value));
    }
    return {store.bytes().subspan(start, middle - start), store.bytes().subspan(middle)};
}

std::size_t count_cookies(std::string_view value, Direction direction) noexcept {
    if (direction == Direction::to_client) return 1;
    value = trim(value, "; ");
    return value.empty() ? 0 : static_cast<std::size_t>(std::ranges::count(value, ';')) + 1;
}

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

}  // namespace

std::optional<RequestLine> parse_request_line(std::string_view line) noexcept {
    line = trim(line, leading_blanks);
    const std::string_view method = take_word(line);
    std::size_t word = line.size();
    while (word > 0 && !is_among(line[word - 1], start_line_blanks)) --word;
    const std::string_view last = line.substr(word);
    if (starts_ignoring_case(last, "HTTP/"))
        return RequestLine{method, trim(line.substr(0, word), start_line_blanks), last};
    if (method == "GET") return RequestLine{method, line, {}};
    return std::nullopt;
}

bool may_start_message(std::string_view text, Direction direction) noexcept {
    if (direction == Direction::to_client) return starts_ignoring_case("HTTP/", text.substr(0, 5));
    text = text.substr(0, longest_method + 1);
    const std::string_view method = text.substr(0, find_any(text, leading_blanks));
    return method.size() <= longest_method && std::ranges::all_of(method, is_token_byte);
}

void HttpHead::parse(ByteStore& text, bool keep, Direction direction, BufferSet wanted) {
    const std::string_view whole = as_text(text.bytes());
    if (keep) text_ = std::move(text);
    const std::size_t line_size = std::min(whole.find('\n'), whole.size() - 1) + 1;
    const std::string_view line = without_line_ends(whole.substr(0, line_size));
    const std::string_view headers = whole.substr(line_size);

    derived_.clear();
    trailer_.clear();
    readings_.clear();
    fields_ = &new_fields(derived_, uri_room(line.size()) + 2 * headers.size());
    if (direction == Direction::to_client) {
        set_status_fields(line, *fields_);
    } else if (const auto request = parse_request_line(line)) {
        fields_->set(Buffer::raw_request, line);
        fields_->set(Buffer::method, request->method);
        fields_->set(Buffer::version, request->version);
        if (!request->target.empty())
            set_uri_fields(request->method, request->target, wanted, *fields_, derived_);
        if (request->target.find('%') != npos) read_uri_otherwise();
    }
    const HttpVersion version = version_of(as_text((*fields_)[Buffer::version]));
    fields_->set(Fact::http_version, static_cast<std::size_t>(version));
    parse_headers(without_line_ends(keep ? headers : without_open_escape(headers)), direction,
                  keep);
}

void HttpHead::parse_headers(std::string_view text, Direction direction, bool is_whole) {
    const std::string_view cookie = direction == Direction::to_server ? "cookie" : "set-cookie";
    std::size_t count = 0;
    std::size_t longest = 0;
    std::size_t cookies = 0;
    bool has_cookie = false;
    std::string_view forwarded_for;
    std::string_view true_client;
    FramingReader framing;
    for (std::string_view rest = text; const auto header = take_header(rest); ++count) {
        const auto is = [&](std::string_view name) {
            return equal_ignoring_case(header->name, name);
        };
        const std::string_view value = header->value;
        longest = std::max(longest, without_line_ends(header->line).size());
        has_cookie |= is(cookie);
        if (is(cookie)) cookies += count_cookies(value, direction);
        framing.add(*header);
        if (is("x-forwarded-for")) forwarded_for = value;
        if (is("true-client-ip")) true_client = value;
    }
    framing_ = framing.finish();

    const auto [others, values] =
        has_cookie ? separate(text, cookie, derived_) : std::pair(as_bytes(text), Bytes{});
    fields_->set(Buffer::raw_header, text);
    fields_->set(Buffer::header, decoded(others, derived_));
    fields_->set(Buffer::raw_cookie, values);
    fields_->set(Buffer::cookie, decoded(values, derived_));
    decode_once(Buffer::header, others);
    decode_once(Buffer::cookie, values);
    if (!is_whole) return;
    fields_->set(Buffer::true_ip, last_item(forwarded_for.empty() ? true_client : forwarded_for));
    fields_->set(Fact::header_count, count);
    fields_->set(Fact::longest_header, longest);
    fields_->set(Fact::cookie_count, cookies);
}

// With `room` for its bytes in the last of `readings_`.
Fields& HttpHead::add_reading(std::size_t room) {
    Pool& pool = text_.pool();
    Fields& reading = new_fields(readings_.push_back(pool, ByteStore(pool)), room);
    reading.other_reading = std::exchange(fields_->other_reading, &reading);
    return reading;
}

// Each further decoding is a reading, until no escape is left.
void HttpHead::read_uri_otherwise() {
    using enum Decodings;
    const std::string_view target = as_text((*fields_)[Buffer::raw_uri]);
    const bool has_path = !(*fields_)[Buffer::raw_uri_path].empty();
    if (has_path && !may_decode_otherwise(target)) return;
    std::string_view last;
    for (const Decodings times : {one, two, three, four, all}) {
        if (times == two && has_path) {
            last = as_text((*fields_)[Buffer::uri]);
        } else {
            Fields& reading = add_reading(uri_room(target.size()));
            set_other_uri_fields(*fields_, times, reading, readings_.back());
            last = as_text(reading[Buffer::uri]);
        }
        if (last.find('%') == npos) break;
    }
}

void HttpHead::decode_once(Buffer buffer, Bytes text) {
    if (text.data() == (*fields_)[buffer].data() || !may_decode_otherwise(as_text(text))) return;
    Fields& reading = add_reading(text.size());
    std::uint8_t* start = readings_.back().room(text.size());
    reading.set(buffer, Bytes(start, percent_decode(text, start, Decodings::one)));
}

void HttpHead::parse_trailer(std::string_view text) {
    text = without_line_ends(text);
    Fields& fields = new_fields(trailer_, 2 * text.size());
    fields = *fields_;
    fields_ = &fields;
    trailer_.append(as_bytes(text));
    fields.set(Buffer::raw_trailer, trailer_.bytes().last(text.size()));
    fields.set(Buffer::trailer, decoded(fields[Buffer::raw_trailer], trailer_));
    decode_once(Buffer::trailer, fields[Buffer::raw_trailer]);
    std::size_t count = 0;
    std::size_t longest = 0;
    for (; const auto header = take_header(text); ++count)
        longest = std::max(longest, without_line_ends(header->line).size());
    fields.set(Fact::trailer_count, count);
    fields.set(Fact::longest_trailer, longest);
}

unsigned HttpHead::status() const noexcept {
    const std::string_view code = as_text((*fields_)[Buffer::status_code]);
    return static_cast<unsigned>(parse_unsigned(code.substr(0, 3)).value_or(0));
}

bool is_list_header(std::string_view name) noexcept { return style_of(name) != ValueStyle::text; }

bool join_header_values(std::string_view headers, std::string_view name, bool normalise,
                        std::string& out) {
    const ValueStyle style = style_of(name);
    bool found = false;
    while (const auto header = take_header(headers)) {
        if (!equal_ignoring_case(header->name, name)) continue;
        if (std::exchange(found, true)) out += ',';
        for (const std::uint8_t byte : as_bytes(header->value)) {
            const bool blank = byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
            if (normalise && blank) {
                if (style == ValueStyle::text && out.back() != ' ') out += ' ';
                continue;
            }
            const bool lower = normalise && style == ValueStyle::caseless_list;
            out += static_cast<char>(lower ? to_lower(byte) : byte);
        }
    }
    return found;
}

}  // namespace fyke
