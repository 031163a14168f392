#include "engine/protocol/http/message.h"

#include <algorithm>

#include "engine/base/text.h"
#include "engine/protocol/http/header_table.h"

namespace fyke {
namespace {

constexpr std::size_t longest_method = 80;

// Removes the first word of `text`, and the blanks after it.
std::string_view take_word(std::string_view& text) noexcept {
    const std::string_view word = text.substr(0, find_any(text, start_line_blanks));
    text = trim(text.substr(word.size()), start_line_blanks);
    return word;
}

// A head that has yet to end may stop within an escape.
std::string_view without_open_escape(std::string_view text) noexcept {
    const std::size_t run = text.find_last_not_of("%0123456789abcdefABCDEF") + 1;
    return text.substr(0, text.find('%', run));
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

HttpMessage::HttpMessage(Pool& pool, ByteStore head, Direction direction, bool is_whole)
    : Message(pool), text(std::move(head)), direction(direction), is_whole(is_whole) {
    const std::string_view whole = as_text(text.bytes());
    const std::size_t line_size = std::min(whole.find('\n'), whole.size() - 1) + 1;
    start_line = without_line_ends(whole.substr(0, line_size));
    if (!is_request()) {
        reason = start_line;
        version = take_word(reason);
        status_code = take_word(reason);
    } else if (const auto request = parse_request_line(start_line)) {
        method = request->method;
        target = request->target;
        version = request->version;
    }
    const std::string_view rest = whole.substr(line_size);
    headers = index(is_whole ? rest : without_open_escape(rest));
    FramingReader reader;
    for (const Header& header : headers.lines) reader.add(header);
    framing = reader.finish();
}

HttpMessage::HttpMessage(Pool& pool, const HttpMessage& head)
    : Message(pool),
      text(pool),
      direction(head.direction),
      is_whole(head.is_whole),
      start_line(head.start_line),
      version(head.version),
      method(head.method),
      target(head.target),
      status_code(head.status_code),
      reason(head.reason),
      headers(head.headers),
      capitalised_headers(head.capitalised_headers),
      absolute_target(head.absolute_target),
      packed_headers_(head.packed_headers_) {
    text.borrow(head.text.bytes());
}

HeaderBlock HttpMessage::index(std::string_view block) {
    constexpr std::size_t usual_count = 16;
    HeaderBlock made{without_line_ends(block), {}};
    for (std::string_view rest = made.text; const auto header = take_header(rest);)
        arena().append(made.lines, *header, usual_count);
    return made;
}

void HttpMessage::add_trailer(Bytes bytes) { trailers = index(as_text(keep(bytes))); }

void HttpMessage::set_http2_headers(Bytes as_sent, Bytes packed) {
    packed_headers_ = keep(packed);
    capitalised_headers = std::exchange(headers, index(as_text(keep(as_sent))));
}

std::span<const Header> HttpMessage::header_table() const {
    if (!header_table_.empty()) return header_table_;
    if (is_http2()) return header_table_ = http::unpack_headers(packed_headers_, arena());
    auto lines = headers.lines;
    if (!is_whole && !lines.empty() && lines.back().name.empty())  // Its colon may yet come.
        lines = lines.first(lines.size() - 1);
    return header_table_ = http::join_repeated_headers(lines, arena());
}

unsigned HttpMessage::status() const noexcept {
    return static_cast<unsigned>(parse_unsigned(status_code.substr(0, 3)).value_or(0));
}

HttpVersion HttpMessage::version_number() const noexcept {
    if (is_http2()) return HttpVersion::v2_0;
    if (version.empty()) return HttpVersion::v0_9;
    if (version == "HTTP/1.1") return HttpVersion::v1_1;
    if (version == "HTTP/1.0") return HttpVersion::v1_0;
    const Bytes bytes = as_bytes(version);
    const bool well_formed =
        bytes.size() == 8 && is_digit(bytes[5]) && bytes[6] == '.' && is_digit(bytes[7]);
    return well_formed ? HttpVersion::other : HttpVersion::malformed;
}

}  // namespace fyke
