// HTTP/1 (RFC 9112): finds where each message begins and ends, and pairs responses with requests.
#include <list>

#include "engine/base/prefetch.h"
#include "engine/base/text.h"
#include "engine/protocol/http/ambiguity.h"
#include "engine/protocol/http/body.h"
#include "engine/protocol/http/chunks.h"
#include "engine/protocol/http/fields.h"
#include "engine/protocol/http/headless.h"
#include "engine/protocol/http/long_head.h"
#include "engine/protocol/http/message.h"
#include "engine/protocol/http2/upgrade.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/text/first_line.h"
#include "engine/protocol/text/headers.h"

namespace fyke {
namespace {

// Browsers pass over four bytes before a status line.
constexpr std::size_t much_junk = 5;

class HttpParser final : public Parser {
public:
    explicit HttpParser(Pool& pool) : sides_{Side(pool), Side(pool)}, unanswered_(&pool) {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override;
    void prefetch(Direction direction) const noexcept override {
        if (const Side& side = sides_[direction]; side.body) {
            fyke::prefetch(side.body.get(), sizeof(HttpBody));
            for (const Message* message : {side.head.get(), side.request.get()})
                fyke::prefetch(message, sizeof(Message));
        } else if (direction == Direction::to_client && !unanswered_.empty()) {
            fyke::prefetch(&unanswered_.front());
        }
    }
    void own(Direction direction) override {
        if (const auto& body = sides_[direction].body) body->own();
        if (headless_ && direction == Direction::to_client) headless_->own();
    }
    bool is_between_messages(Direction direction) const noexcept override {
        return sides_[direction].is_idle() && !upgrade_ &&
               !(headless_ && direction == Direction::to_client);
    }
    bool is_idle() const noexcept override {
        return unanswered_.empty() && is_between_messages(Direction::to_server) &&
               is_between_messages(Direction::to_client);
    }
    void pause(Direction direction, ParserContext& context) override;
    void gap(Direction direction, std::int64_t count, ParserContext& context) override;
    void close(Direction direction, ParserContext& context) override;
    Successor take_successor() noexcept override {
        return upgrade_ && upgrade_->is_complete() ? std::exchange(upgrade_, {})->take_parser()
                                                   : Successor{};
    }

private:
    enum class State {
        start_line,
        headers,
        counted,
        chunked,
        until_close,
        trailer,
        junk_line,
        lost
    };

    struct Request {
        TransactionId id = 0;
        MessageRef<HttpMessage> message;
    };

    struct Side {
        explicit Side(Pool& pool) : text(pool) {}

        bool is_idle() const noexcept {
            return state == State::start_line && text.empty() && !follows_junk();
        }
        bool follows_junk() const noexcept { return junk > 0; }

        State state = State::start_line;
        ByteStore text;  // The head or the trailer, so far.
        std::size_t line_start = 0;
        std::uint16_t previews = 0;
        std::uint8_t junk = 0;  // How much came before the start line, up to `much_junk`.
        LineStyles lines;
        TransactionId id = 0;  // Once any of its message has been shown.
        MessageRef<HttpMessage> head;
        MessageRef<HttpMessage> request;
        Pooled<HttpBody> body;
        std::uint64_t left = 0;
        Chunks chunks;
    };

    void read_lines(Direction direction, Bytes& bytes, ParserContext& context);
    void read_request_line(bool is_whole, ParserContext& context);
    void read_status_line(bool is_whole, Bytes rest, ParserContext& context);
    void read_as_headless(Bytes rest, ParserContext& context);
    bool make_room(Bytes rest, ParserContext& context);
    void await_response(const Side& side, ParserContext& context);
    void lose_place(Direction direction, ParserContext& context);
    void read_body(Side& side, Bytes& bytes, ParserContext& context);
    static void add_junk(Side& side, std::size_t size) noexcept;
    static void skip_junk(Side& side, Bytes line, ParserContext& context);
    void show_head(Direction direction, bool is_whole, ParserContext& context);
    void end_head(Direction direction, ParserContext& context);
    http2::Upgrade& upgrade(ParserContext& context);
    void read_preface(ParserContext& context);
    bool speaks_http2(Direction direction, Bytes bytes);
    State pair_response(Side& side, ParserContext& context);
    void end_trailer(Direction direction, ParserContext& context);
    static TxUpdate update_of(const Side& side, Phase phase);
    static void end_message(Side& side, State next, ParserContext& context);

    EachWay<Side> sides_;
    std::pmr::list<Request> unanswered_;
    Pooled<http2::Upgrade> upgrade_;
    Pooled<HeadlessAnswer> headless_;
    bool request_may_go_on_ = false;  // Some servers see no end to the last request's head.
};

bool looks_like_a_start(std::string_view text, Direction direction) noexcept {
    if (direction == Direction::to_client) return text.starts_with("HTTP/1.");
    const auto request = parse_request_line(text.substr(0, text.find('\n')));
    return request && !request->version.empty() && may_start_message(text, direction);
}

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

Bytes HttpParser::feed(Direction direction, Bytes bytes, ParserContext& context) {
    Side& side = sides_[direction];
    if (headless_ && direction == Direction::to_client) headless_->feed(bytes, context);
    // After a gap, the best hope is a segment that starts with a message.
    if (side.state == State::lost && looks_like_a_start(as_text(bytes), direction))
        side.state = State::start_line;
    bool is_fed_to_upgrade = false;
    while (!bytes.empty() && !has_handed_over()) {
        if (upgrade_ && speaks_http2(direction, bytes)) {
            if (has_handed_over()) break;
            if (!std::exchange(is_fed_to_upgrade, true)) upgrade_->feed(direction, bytes, context);
            if (direction == Direction::to_client) break;
        }
        if (side.state == State::lost) break;
        if (side.state <= State::headers || side.state == State::trailer)
            read_lines(direction, bytes, context);
        else if (side.state == State::junk_line)
            skip_junk(side, take_line(bytes), context);
        else
            read_body(side, bytes, context);
    }
    return has_handed_over() ? bytes : Bytes{};
}

http2::Upgrade& HttpParser::upgrade(ParserContext& context) {
    if (!upgrade_) upgrade_ = make_pooled<http2::Upgrade>(context.pool, context.pool);
    return *upgrade_;
}

// Rules do not see it as a request, but a server that has no HTTP/2 answers it as one.
void HttpParser::read_preface(ParserContext& context) {
    Side& side = sides_.to_server;
    if (side.id == 0) side.id = context.start_transaction();
    side.head =
        make_message<HttpMessage>(context.pool, std::move(side.text), Direction::to_server, true);
    await_response(side, context);
    end_message(side, State::start_line, context);
    upgrade(context).switch_client(context);
    // Where the server's answers do not pass, the client's word must do.
    if (context.saw_start && !context.is_two_sided) upgrade_->switch_server();
}

// Some servers take a preface at any time, and answer it with a frame in place of a 101.
bool HttpParser::speaks_http2(Direction direction, Bytes bytes) {
    if (direction == Direction::to_client && sides_.to_client.is_idle() && bytes[0] == 0)
        upgrade_->switch_server();
    if (upgrade_->is_complete()) hand_over();
    return upgrade_->has_switched(direction);
}

void HttpParser::read_lines(Direction direction, Bytes& bytes, ParserContext& context) {
    Side& side = sides_[direction];
    if (side.state == State::start_line && side.text.empty()) {
        take_front(bytes, find_other(as_text(bytes), leading_blanks));
        if (bytes.empty()) return;
        side.text.room(std::min<std::size_t>(bytes.size(), 512));
    }
    side.text.append(take_line(bytes));
    const std::string_view line = as_text(side.text.bytes()).substr(side.line_start);
    const bool is_whole = line.ends_with('\n');
    if (is_whole) {
        side.line_start = side.text.size();
        side.lines.add(line);
    }

    const bool is_start_line = side.state == State::start_line;
    if (is_start_line && direction == Direction::to_client)
        read_status_line(is_whole, bytes, context);
    if (side.text.size() > context.options.longest_head &&
        (direction == Direction::to_server || !make_room(bytes, context))) {
        context.tally.exceed(Limit::message_head);
        lose_place(direction, context);
    } else if (is_start_line) {
        if (direction == Direction::to_server) read_request_line(is_whole, context);
    } else if (is_whole && line.find_first_not_of('\r') == line.size() - 1) {
        if (side.state == State::trailer) return end_trailer(direction, context);
        const bool has_odd_status = headless_ && direction == Direction::to_client &&
                                    !may_start_message(as_text(side.text.bytes()), direction);
        end_head(direction, context);
        if (has_odd_status) headless_->look_on(make_parser<HttpParser>, bytes, context);
    }
}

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

TxUpdate HttpParser::update_of(const Side& side, Phase phase) {
    return {.id = side.id,
            .direction = side.head->direction,
            .phase = phase,
            .message = side.head,
            .request = side.request};
}

void HttpParser::show_head(Direction direction, bool is_whole, ParserContext& context) {
    Side& side = sides_[direction];
    ByteStore text(context.pool);
    if (is_whole)
        text = std::move(side.text);
    else
        text.append(side.text.bytes());
    side.head = make_message<HttpMessage>(context.pool, std::move(text), direction, is_whole);
    side.head->headers.is_loose = side.lines.is_loose();
    if (direction == Direction::to_server) {
        side.request = side.head;
    } else if (!unanswered_.empty()) {
        side.request = unanswered_.front().message;
        if (side.id == 0) side.id = unanswered_.front().id;
    }
    if (side.id == 0) side.id = context.start_transaction();

    TxUpdate& shown = context.show(update_of(side, Phase::head));
    shown.is_preview = !is_whole;
    shown.data = View::whole(side.head->text.bytes());
}

void HttpParser::end_head(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    if (direction == Direction::to_server && as_text(side.text.bytes()) == http2::preface_head)
        return read_preface(context);
    show_head(direction, true, context);
    const LineStyles lines = std::exchange(side.lines, {});
    lines.raise_events(direction, context.tally);
    raise_head_events(*side.head, context.tally);
    const HttpFraming& framing = side.head->framing;
    State next = State::start_line;
    if (direction == Direction::to_client) {
        next = pair_response(side, context);
    } else {
        await_response(side, context);
        if (!side.head->version.empty()) request_may_go_on_ = lines.may_go_on();
    }
    if (direction == Direction::to_server || next == State::until_close) {
        if (framing.length) next = *framing.length > 0 ? State::counted : State::start_line;
        if (framing.chunked) next = State::chunked;
    }
    if (next == State::start_line) return end_message(side, next, context);

    if (direction == Direction::to_server && request_may_go_on_)
        context.tally.raise(Anomaly::http_hidden_header);
    side.state = next;
    side.line_start = 0;
    side.left = framing.length.value_or(0);
    side.chunks = Chunks(direction == Direction::to_client);
    if (context.options.wants_bodies)
        side.body = make_pooled<HttpBody>(context.pool, *side.head, update_of(side, Phase::body),
                                          framing.chunked, context);
}

// Where the answers cannot be told apart, as in another protocol that has a `GET`, requests
// only pile up. Nothing is lost by forgetting the oldest.
void HttpParser::await_response(const Side& side, ParserContext& context) {
    constexpr std::size_t few = 256;
    if (unanswered_.size() >= few) {
        const State answers = sides_.to_client.state;
        if (headless_ || answers == State::lost) {
            context.tally.count(Limit::pipeline_depth);
            unanswered_.pop_front();
        } else if (!context.is_two_sided) {
            return context.tally.hit(Limit::pipeline_depth);
        } else if (unanswered_.size() >= fixed_limit::unanswered_requests) {
            return context.tally.exceed(Limit::pipeline_depth);
        } else if (!context.pool.can_meet(Need::huge)) {
            return context.tally.hit(Limit::memory);
        }
    }
    unanswered_.push_back({side.id, side.head});
}

// RFC 9112, section 6.3. Says whether the response can have a body.
HttpParser::State HttpParser::pair_response(Side& side, ParserContext& context) {
    const unsigned status = side.head->status();
    const std::string_view method = side.request ? side.request->method : "";
    if (status == 101 && http2::Upgrade::is_granted(*side.head, side.request.get()))
        upgrade(context).switch_server(side.id, side.request);
    else if (status == 101 || (method == "CONNECT" && status / 100 == 2))
        hand_over();
    if (status / 100 == 1) return State::start_line;
    if (!unanswered_.empty()) unanswered_.pop_front();
    const bool bodiless = has_handed_over() || method == "HEAD" || status == 204 || status == 304;
    return bodiless ? State::start_line : State::until_close;
}

void HttpParser::read_body(Side& side, Bytes& bytes, ParserContext& context) {
    // No chunk starts so. The request that was not seen must have been a HEAD.
    if (side.state == State::chunked && !side.request && bytes[0] == 'H' &&
        side.chunks.is_untouched())
        return end_message(side, State::start_line, context);
    const Bytes data = side.state == State::chunked   ? side.chunks.take(bytes)
                       : side.state == State::counted ? take_front(bytes, side.left)
                                                      : take_front(bytes, bytes.size());
    if (side.chunks.take_oddity()) context.tally.raise(Anomaly::http_odd_chunk);
    if (side.body) side.body->feed(data, context);
    side.left -= std::min(side.left, data.size());
    if (side.state == State::counted && side.left == 0) {
        end_message(side, State::start_line, context);
    } else if (side.state == State::chunked && side.chunks.has_ended()) {
        if (side.body) std::exchange(side.body, {})->finish(context);
        side.state = State::trailer;
    }
}

void HttpParser::end_trailer(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    side.lines.raise_events(direction, context.tally);
    side.head->add_trailer(side.text.bytes());
    side.head->trailers->is_loose = side.lines.is_loose();
    context.show(update_of(side, Phase::trailer));
    end_message(side, State::start_line, context);
}

void HttpParser::end_message(Side& side, State next, ParserContext& context) {
    if (side.body) side.body->finish(context);
    if (side.id != 0) context.end_transaction(side.id, side.head->direction);
    side = Side(context.pool);
    side.state = next;
}

void HttpParser::pause(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    if (side.body) side.body->pause(context);
    if (headless_ && direction == Direction::to_client) headless_->pause(context);
    if (upgrade_) upgrade_->pause(direction, context);
    if (side.state == State::headers && context.options.previews &&
        side.previews < fixed_limit::head_previews) {
        ++side.previews;
        show_head(direction, false, context);
    }
}

void HttpParser::gap(Direction direction, std::int64_t count, ParserContext& context) {
    Side& side = sides_[direction];
    const auto lost = static_cast<std::uint64_t>(count);
    const bool within_body = side.state == State::until_close ||
                             (side.state == State::counted && lost < side.left) ||
                             (side.state == State::chunked && side.chunks.skip(lost));
    if (headless_ && direction == Direction::to_client) headless_->gap(count, context);
    if (upgrade_) upgrade_->gap(direction, count, context);
    if (!within_body) return lose_place(direction, context);
    side.left -= std::min(side.left, lost);
    if (side.body) side.body->gap(count, context);
}

void HttpParser::close(Direction direction, ParserContext& context) {
    lose_place(direction, context);
    if (headless_ && direction == Direction::to_client)
        std::exchange(headless_, {})->close(context);
    if (upgrade_) upgrade_->close(direction, context);
}

// A head that is cut short is shown as far as it came.
void HttpParser::lose_place(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    const bool has_request_line = side.state == State::start_line && !side.follows_junk() &&
                                  direction == Direction::to_server &&
                                  parse_request_line(as_text(side.text.bytes()));
    if (side.state == State::headers || has_request_line) show_head(direction, true, context);
    if (side.state == State::trailer) end_trailer(direction, context);
    end_message(side, State::lost, context);
    if (direction == Direction::to_client) unanswered_.clear();
}

// Methods that only HTTP has are enough alone. Any other needs its request line's version.
Likeness probe_http(const FirstBytes& first) {
    if (!first.from_client()) return first.start_with("HTTP/");
    for (const std::string_view start :
         {"GET ", "HEAD ", "POST ", "PUT /", "OPTIONS /", "DELETE /", "CONNECT "})
        if (first.start_with(start) == Likeness::yes) return Likeness::yes;
    const FirstLine::Kind line = FirstLine::of(first).kind;
    if (line == FirstLine::Kind::other) return Likeness::no;
    // HTTP/2's preface is such a line too, and may have yet to end.
    return line == FirstLine::Kind::web_request && !http2::preface.starts_with(as_text(first.bytes))
               ? Likeness::likely
               : Likeness::maybe;
}

constexpr std::string_view http_file_rules[] = {"http1", "file"};

}  // namespace

namespace http {
extern const Protocol protocol{
    .name = "http",
    .title = "HTTP",
    .summary =
        "A request and its response are a transaction. fyke follows HTTP/0.9 to 1.1 with "
        "pipelining, chunks and multipart uploads, and undoes gzip, deflate, brotli and zstd. In a "
        "rule on a response, `request` after a keyword asks for the request's field. After "
        "`CONNECT` or an upgrade, the service is found anew.",
    .takes_rules_for = http_file_rules,
    .eve_name = "http",
    .shows_bodies = true,
    .has_modifiers = true,
    .pairs_messages = true,
    .can_restart = true,
    .fields = http1_fields,
    .probe = probe_http,
    .make_parser = make_parser<HttpParser>};
}  // namespace http

}  // namespace fyke
