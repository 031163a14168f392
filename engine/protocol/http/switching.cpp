// How HttpParser gives way to HTTP/2, to WebSocket or to a protocol that has yet to be found.
#include "engine/base/text.h"
#include "engine/protocol/http/parser.h"
#include "engine/protocol/websocket/websocket.h"

namespace fyke {

// The server has answered with 101.
void HttpParser::switch_protocols(const Side& side, ParserContext& context) {
    if (http2::Upgrade::is_granted(*side.head, side.request.get()))
        return upgrade(context).switch_server(side.id, side.request);
    const auto granted = find_header(side.head->headers.text, "upgrade");
    switches_to_websocket_ = granted && equal_ignoring_case(*granted, "websocket");
    hand_over();
}

Successor HttpParser::take_successor() noexcept {
    if (switches_to_websocket_) return {&websocket::protocol};
    return upgrade_ && upgrade_->is_complete() ? std::exchange(upgrade_, {})->take_parser()
                                               : Successor{};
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

}  // namespace fyke
