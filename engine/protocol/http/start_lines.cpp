// How HttpParser finds a start line, and what it makes of bytes that are none.
#include "engine/base/text.h"
#include "engine/protocol/http/long_head.h"
#include "engine/protocol/http/parser.h"

namespace fyke {
namespace {

// A word, and a code of three digits.
bool has_status_code(std::string_view line) noexcept {
    const std::string_view rest =
        trim(line.substr(find_any(line, start_line_blanks)), leading_blanks);
    const std::string_view code = rest.substr(0, find_any(rest, leading_blanks));
    return code.size() == 3 && parse_unsigned(code);
}

// Where a status line starts in `text`, or may start once more has come.
std::size_t find_status_line(std::string_view text) noexcept {
    constexpr std::string_view version = "HTTP/";
    std::size_t at = std::min(find_ignoring_case(text, version),
                              text.size() - std::min(text.size(), version.size() - 1));
    while (!may_start_message(text.substr(at), Direction::to_client)) ++at;
    return at;
}

}  // namespace

void HttpParser::read_request_line(bool is_whole, ParserContext& context) {
    Side& side = sides_.to_server;
    const std::string_view line = as_text(side.text.bytes());
    const bool may_start = may_start_message(line, Direction::to_server);
    if (may_start && !is_whole) return;
    const auto request = may_start ? parse_request_line(line) : std::nullopt;
    if (!request || (side.follows_junk() && request->version.empty())) {
        if (request_may_go_on_ && looks_like_header(line))
            context.tally.raise(Anomaly::http_hidden_header);
        return skip_junk(side, side.text.bytes(), context);
    }
    side.state = State::headers;
    if (request->version.empty()) end_head(Direction::to_server, context);
}

// Its line has come, or else the headers after that. It never has a body.
void HttpParser::end_simple_request(ParserContext& context) {
    Side& side = sides_.to_server;
    if (side.head->has_headers_without_version()) {
        if (!unanswered_.empty() && unanswered_.back().id == side.id)
            unanswered_.back().message = side.head;
        return end_message(side, State::start_line, context);
    }
    await_response(side, context);
    side.text = ByteStore(context.pool);
    side.text.append(side.head->text.bytes());
    side.state = State::simple_request;
}

void HttpParser::read_after_simple_request(ParserContext& context) {
    constexpr std::size_t longest_name = 64;
    Side& side = sides_.to_server;
    Bytes line = side.text.bytes().subspan(side.head->text.size());
    const std::string_view start = as_text(line).substr(0, longest_name);
    const auto* const after_name = std::ranges::find_if_not(start, is_token_byte);
    if (after_name == start.end() && start.size() < longest_name) return;
    if (after_name != start.begin() && after_name != start.end() && *after_name == ':') {
        side.state = State::headers;
        return;
    }
    const ByteStore kept = std::move(side.text);
    end_message(side, State::start_line, context);
    read_lines(Direction::to_server, line, context);
}

// Clients differ on an answer that does not start with `HTTP/`: all of it is body, or its first
// line is a status line even so, or they look on for one. `rest` is what follows in the segment.
void HttpParser::read_status_line(bool is_whole, Bytes rest, ParserContext& context) {
    constexpr std::size_t code_reach = 80;
    Side& side = sides_.to_client;
    std::string_view line = as_text(side.text.bytes());
    if (!may_start_message(line, Direction::to_client)) {
        const bool is_asked = !unanswered_.empty();
        if (is_asked && !headless_) read_as_headless(rest, context);
        // As SHOUTcast's `ICY 200 OK`.
        const bool may_be_odd = is_asked && !side.follows_junk() &&
                                ((!is_whole && line.size() < code_reach) ||
                                 has_status_code(line.substr(0, code_reach)));
        if (may_be_odd && !is_whole) return;
        if (const std::size_t junk = find_status_line(line); !may_be_odd || junk < line.size()) {
            side.text.drop_front(junk);
            add_junk(side, junk);
            line = as_text(side.text.bytes());
            side.line_start = is_whole ? line.size() : 0;
        }
    }
    if (!is_whole) return;
    // After a pick-up, junk may be any part of a body, and that may speak of HTTP.
    if (line.empty() || (side.follows_junk() && !context.saw_start && !has_status_code(line)))
        return skip_junk(side, as_bytes("\n"), context);
    side.state = State::headers;
}

void HttpParser::read_as_headless(Bytes rest, ParserContext& context) {
    const Request request = unanswered_.empty() ? Request{} : unanswered_.front();
    if (context.saw_start && request.message && !request.message->version.empty())
        context.tally.raise(Anomaly::http_headless_response);
    headless_ = make_pooled<HeadlessAnswer>(context.pool, request.id, request.message, context);
    headless_->feed(sides_.to_client.text.bytes(), context);
    headless_->feed(rest, context);
}

// What leaves a response's head has been inspected as a body.
bool HttpParser::make_room(Bytes rest, ParserContext& context) {
    Side& side = sides_.to_client;
    if (side.state == State::trailer) return false;
    const std::string_view text = as_text(side.text.bytes());
    const bool is_doubtful =
        side.junk == much_junk || !may_start_message(text, Direction::to_client);
    auto shorter =
        shorten_head(text, context.options.longest_head / 4 * 3, is_doubtful, context.pool);
    if (!shorter) return false;
    if (!headless_) read_as_headless(rest, context);
    context.tally.count(Limit::message_head);
    side.text = std::move(*shorter);
    side.line_start = as_text(side.text.bytes()).rfind('\n') + 1;
    return true;
}

// A lenient peer goes on with the next line. So does this, but it takes no HTTP/0.9 there.
void HttpParser::skip_junk(Side& side, Bytes line, ParserContext& context) {
    end_message(side, as_text(line).ends_with('\n') ? State::start_line : State::junk_line,
                context);
    add_junk(side, much_junk);
}

void HttpParser::add_junk(Side& side, std::size_t size) noexcept {
    side.junk = static_cast<std::uint8_t>(std::min(side.junk + size, much_junk));
}

}  // namespace fyke
