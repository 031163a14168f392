// HTTP/1 (RFC 9112): finds where each message begins and ends, and pairs responses with requests.
#include <list>

#include "engine/app/chunks.h"
#include "engine/app/headers.h"
#include "engine/app/http_ambiguity.h"
#include "engine/app/http_body.h"
#include "engine/app/http_head.h"
#include "engine/app/protocols.h"
#include "engine/base/prefetch.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr BufferSet body_buffers =
    bit(Buffer::data) | bit(Buffer::file) | bit(Buffer::raw_body) | bit(Buffer::client_body);

class HttpParser final : public Parser {
public:
    explicit HttpParser(Pool& pool) : sides_{Side(pool), Side(pool)}, unanswered_(&pool) {}

    Bytes feed(Direction direction, Bytes bytes, AppContext& context) override;
    void prefetch(Direction direction) const noexcept override {
        if (const auto& body = sides_[direction].body)
            fyke::prefetch(body.get(), sizeof(HttpBody));
        else if (direction == Direction::to_client && !unanswered_.empty())
            fyke::prefetch(&unanswered_.front());
    }
    void own(Direction direction) override {
        if (const auto& body = sides_[direction].body) body->own();
        if (headless_ && direction == Direction::to_client) headless_->body.own();
    }
    bool is_between_messages(Direction direction) const noexcept override {
        return sides_[direction].is_idle() && !(headless_ && direction == Direction::to_client);
    }
    bool is_idle() const noexcept override {
        return unanswered_.empty() && is_between_messages(Direction::to_server) &&
               is_between_messages(Direction::to_client);
    }
    void pause(Direction direction, AppContext& context) override;
    void gap(Direction direction, std::int64_t count, AppContext& context) override;
    void close(Direction direction, AppContext& context) override;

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

    // A request is shared by its own body and by the response, which may begin before that ends.
    using Head = std::shared_ptr<HttpHead>;

    struct Side {
        explicit Side(Pool& pool) : text(pool) {}

        bool is_idle() const noexcept {
            return state == State::start_line && text.empty() && !follows_junk;
        }

        State state = State::start_line;
        ByteStore text;  // The head or the trailer, so far.
        std::size_t line_start = 0;
        unsigned previews = 0;
        bool follows_junk = false;
        bool has_odd_status = false;  // As SHOUTcast's `ICY 200 OK`, which no head need follow.
        LineStyles lines;
        Head head;
        Head request;
        Pooled<HttpBody> body;
        std::uint64_t left = 0;
        Chunks chunks;
    };

    // To some clients an answer with no status line is all body, until the connection closes.
    struct Headless {
        Head head;
        Head request;
        HttpBody body;
    };

    void read_lines(Direction direction, Bytes& bytes, AppContext& context);
    void read_request_line(bool is_whole, AppContext& context);
    void read_status_line(bool is_whole, Bytes rest, AppContext& context);
    void read_as_headless(Bytes rest, AppContext& context);
    void lose_place(Direction direction, AppContext& context);
    void read_body(Side& side, Bytes& bytes, AppContext& context);
    static void skip_junk(Side& side, Bytes line, AppContext& context);
    void show_head(Direction direction, bool is_whole, AppContext& context);
    void end_head(Direction direction, AppContext& context);
    State pair_response(Side& side);
    void end_trailer(Direction direction, AppContext& context);
    Section section(Stage stage, Direction direction) const;
    static void end_message(Side& side, State next, AppContext& context);

    EachWay<Side> sides_;
    std::pmr::list<Head> unanswered_;
    Pooled<Headless> headless_;
};

bool looks_like_a_start(std::string_view text, Direction direction) noexcept {
    if (direction == Direction::to_client) return text.starts_with("HTTP/1.");
    const auto request = parse_request_line(text.substr(0, text.find('\n')));
    return request && !request->version.empty() && may_start_message(text, direction);
}

std::shared_ptr<HttpHead> make_head(Pool& pool) {
    return std::allocate_shared<HttpHead>(std::pmr::polymorphic_allocator<>(&pool), pool);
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

Bytes HttpParser::feed(Direction direction, Bytes bytes, AppContext& context) {
    Side& side = sides_[direction];
    if (headless_ && direction == Direction::to_client) headless_->body.feed(bytes, context);
    // After a gap, the best hope is a segment that starts with a message.
    if (side.state == State::lost && looks_like_a_start(as_text(bytes), direction))
        side.state = State::start_line;
    while (!bytes.empty() && side.state != State::lost && !has_handed_over()) {
        if (side.state <= State::headers || side.state == State::trailer)
            read_lines(direction, bytes, context);
        else if (side.state == State::junk_line)
            skip_junk(side, take_line(bytes), context);
        else
            read_body(side, bytes, context);
    }
    return has_handed_over() ? bytes : Bytes{};
}

void HttpParser::read_lines(Direction direction, Bytes& bytes, AppContext& context) {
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
    if (side.text.size() > context.options.longest_head) {
        if (!side.has_odd_status) context.tally.exceed(Limit::message_head);
        lose_place(direction, context);
    } else if (is_start_line) {
        if (direction == Direction::to_server) read_request_line(is_whole, context);
    } else if (is_whole && line.find_first_not_of('\r') == line.size() - 1) {
        side.state == State::headers ? end_head(direction, context)
                                     : end_trailer(direction, context);
    }
}

void HttpParser::read_request_line(bool is_whole, AppContext& context) {
    Side& side = sides_.to_server;
    const std::string_view line = as_text(side.text.bytes());
    if (!may_start_message(line, Direction::to_server))
        return skip_junk(side, side.text.bytes(), context);
    if (!is_whole) return;
    side.state = State::headers;
    const auto request = parse_request_line(line);
    if (!request || (side.follows_junk && request->version.empty()))
        return skip_junk(side, side.text.bytes(), context);
    if (request->version.empty()) end_head(Direction::to_server, context);
}

// Clients differ on an answer that does not start with `HTTP/`: all of it is body, or its first
// line is a status line even so, or they look on for one. `rest` is what follows in the segment.
void HttpParser::read_status_line(bool is_whole, Bytes rest, AppContext& context) {
    constexpr std::size_t longest_odd_status = 80;
    Side& side = sides_.to_client;
    std::string_view line = as_text(side.text.bytes());
    if (!may_start_message(line, Direction::to_client)) {
        const bool is_asked = !unanswered_.empty();
        if (is_asked && !headless_) read_as_headless(rest, context);
        const bool may_be_odd = is_asked && !side.follows_junk && line.size() <= longest_odd_status;
        if (may_be_odd && !is_whole) return;
        side.has_odd_status =
            may_be_odd && has_status_code(line) && find_status_line(line) == line.size();
        if (!side.has_odd_status) {
            side.text.drop_front(find_status_line(line));
            side.follows_junk = true;
            line = as_text(side.text.bytes());
            side.line_start = is_whole ? line.size() : 0;
        }
    }
    if (!is_whole) return;
    // After a pick-up, junk may be any part of a body, and that may speak of HTTP.
    if (line.empty() || (side.follows_junk && !context.saw_start && !has_status_code(line)))
        return skip_junk(side, as_bytes("\n"), context);
    side.state = State::headers;
}

void HttpParser::read_as_headless(Bytes rest, AppContext& context) {
    const Head& request = unanswered_.front();
    if (context.saw_start && !(*request->fields())[Buffer::version].empty())
        context.tally.raise(Event::http_headless_response);
    const Head head = make_head(context.pool);
    ByteStore text(context.pool);
    text.append(as_bytes("\n"));
    head->parse(text, true, Direction::to_client, context.options.wanted);
    const Section model{.stage = Stage::head,
                        .direction = Direction::to_client,
                        .reading = reading::headless,
                        .fields = head->fields(),
                        .request = request->fields()};
    context.sections.emplace_back(model).starts = true;
    headless_ =
        make_pooled<Headless>(context.pool, Headless{head, request, {*head, model, context}});
    headless_->body.feed(sides_.to_client.text.bytes(), context);
    headless_->body.feed(rest, context);
}

// A lenient peer goes on with the next line. So does this, but it takes no HTTP/0.9 there.
void HttpParser::skip_junk(Side& side, Bytes line, AppContext& context) {
    end_message(side, as_text(line).ends_with('\n') ? State::start_line : State::junk_line,
                context);
    side.follows_junk = true;
}

Section HttpParser::section(Stage stage, Direction direction) const {
    const Side& side = sides_[direction];
    return {.stage = stage,
            .direction = direction,
            .fields = side.head->fields(),
            .request = side.request ? side.request->fields() : nullptr};
}

void HttpParser::show_head(Direction direction, bool is_whole, AppContext& context) {
    Side& side = sides_[direction];
    const bool starts = !side.head;
    if (starts) side.head = make_head(context.pool);
    const Bytes text = side.text.bytes();
    side.head->parse(side.text, is_whole, direction, context.options.wanted);
    if (direction == Direction::to_server)
        side.request = side.head;
    else if (!unanswered_.empty())
        side.request = unanswered_.front();

    Section& shown = context.sections.emplace_back(section(Stage::head, direction));
    shown.starts = starts;
    shown.is_preview = !is_whole;
    shown.data = View::whole(text);
}

void HttpParser::end_head(Direction direction, AppContext& context) {
    Side& side = sides_[direction];
    show_head(direction, true, context);
    std::exchange(side.lines, {}).raise_events(direction, context.tally);
    raise_head_events(*side.head, direction, context.tally);
    const HttpFraming& framing = side.head->framing();
    State next = State::start_line;
    if (direction == Direction::to_client) {
        next = pair_response(side);
    } else if (unanswered_.size() < fixed_limit::unanswered_requests) {
        unanswered_.push_back(side.head);
    } else if (context.is_two_sided) {
        context.tally.exceed(Limit::pipeline_depth);
    } else {
        context.tally.hit(Limit::pipeline_depth);
    }
    if (direction == Direction::to_server || next == State::until_close) {
        if (framing.length) next = *framing.length > 0 ? State::counted : State::start_line;
        if (framing.chunked) next = State::chunked;
    }
    if (next == State::start_line) return end_message(side, next, context);

    side.state = next;
    side.line_start = 0;
    side.left = framing.length.value_or(0);
    side.chunks = Chunks(direction == Direction::to_client);
    if (context.wants(body_buffers))
        side.body = make_pooled<HttpBody>(context.pool, *side.head, section(Stage::body, direction),
                                          context);
}

// RFC 9112, section 6.3. Says whether the response can have a body.
HttpParser::State HttpParser::pair_response(Side& side) {
    const unsigned status = side.head->status();
    const std::string_view method = side.request ? side.request->method() : "";
    if (status == 101 || (method == "CONNECT" && status / 100 == 2)) hand_over();
    if (status / 100 == 1) return State::start_line;
    if (!unanswered_.empty()) unanswered_.pop_front();
    const bool bodiless = has_handed_over() || method == "HEAD" || status == 204 || status == 304;
    return bodiless ? State::start_line : State::until_close;
}

void HttpParser::read_body(Side& side, Bytes& bytes, AppContext& context) {
    // No chunk starts so. The request that was not seen must have been a HEAD.
    if (side.state == State::chunked && !side.request && bytes[0] == 'H' &&
        side.chunks.is_untouched())
        return end_message(side, State::start_line, context);
    const Bytes data = side.state == State::chunked   ? side.chunks.take(bytes)
                       : side.state == State::counted ? take_front(bytes, side.left)
                                                      : take_front(bytes, bytes.size());
    if (side.chunks.take_oddity()) context.tally.raise(Event::http_odd_chunk);
    if (side.body) side.body->feed(data, context);
    side.left -= std::min(side.left, data.size());
    if (side.state == State::counted && side.left == 0) {
        end_message(side, State::start_line, context);
    } else if (side.state == State::chunked && side.chunks.has_ended()) {
        if (side.body) std::exchange(side.body, {})->finish(context);
        side.state = State::trailer;
    }
}

void HttpParser::end_trailer(Direction direction, AppContext& context) {
    Side& side = sides_[direction];
    side.lines.raise_events(direction, context.tally);
    side.head->parse_trailer(as_text(side.text.bytes()));
    context.sections.push_back(section(Stage::trailer, direction));
    end_message(side, State::start_line, context);
}

void HttpParser::end_message(Side& side, State next, AppContext& context) {
    if (side.body) side.body->finish(context);
    side = Side(context.pool);
    side.state = next;
}

void HttpParser::pause(Direction direction, AppContext& context) {
    Side& side = sides_[direction];
    if (side.body) side.body->pause(context);
    if (headless_ && direction == Direction::to_client) headless_->body.pause(context);
    if (side.state == State::headers && context.options.previews &&
        side.previews++ < fixed_limit::head_previews)
        show_head(direction, false, context);
}

void HttpParser::gap(Direction direction, std::int64_t count, AppContext& context) {
    Side& side = sides_[direction];
    const auto lost = static_cast<std::uint64_t>(count);
    const bool within_body = side.state == State::until_close ||
                             (side.state == State::counted && lost < side.left) ||
                             (side.state == State::chunked && side.chunks.skip(lost));
    if (headless_ && direction == Direction::to_client) headless_->body.gap(count, context);
    if (!within_body) return lose_place(direction, context);
    side.left -= std::min(side.left, lost);
    if (side.body) side.body->gap(count, context);
}

void HttpParser::close(Direction direction, AppContext& context) {
    lose_place(direction, context);
    if (headless_ && direction == Direction::to_client)
        std::exchange(headless_, {})->body.finish(context);
}

// A head that is cut short is shown as far as it came.
void HttpParser::lose_place(Direction direction, AppContext& context) {
    Side& side = sides_[direction];
    const bool has_request_line = side.state == State::start_line && !side.follows_junk &&
                                  direction == Direction::to_server &&
                                  parse_request_line(as_text(side.text.bytes()));
    if (side.state == State::headers || has_request_line) show_head(direction, true, context);
    if (side.state == State::trailer) end_trailer(direction, context);
    end_message(side, State::lost, context);
    if (direction == Direction::to_client) unanswered_.clear();
}

}  // namespace

Pooled<Parser> make_http_parser(Pool& pool) { return make_pooled<HttpParser>(pool, pool); }

}  // namespace fyke
