// An HTTP/1 connection on its way to HTTP/2 (RFC 7540, section 3.2). The two sides switch at
// different times, and either may be first. A client's preface is only a wish, so its bytes are
// read in both ways until the server has switched too.
#pragma once

#include "engine/protocol/http2/parser.h"

namespace fyke::http2 {

class Upgrade {
public:
    explicit Upgrade(Pool& pool) : parser_(make_pooled<Http2Parser>(pool, pool)) {}

    // Whether a 101 response switches to HTTP/2. `request` is null if it was not seen.
    static bool is_granted(const HttpMessage& response, const HttpMessage* request) noexcept;

    bool has_switched(Direction direction) const noexcept { return has_switched_[direction]; }
    bool is_complete() const noexcept { return has_switched_.to_server && has_switched_.to_client; }

    // The client has sent `preface_head`.
    void switch_client(ParserContext& context);
    void switch_server(TransactionId id = 0, MessageRef<HttpMessage> request = {});

    // These do nothing for a side that has not switched. What is left of a segment is offered
    // before each step that HTTP/1 takes in it, and a parser takes it once.
    void start_segment() noexcept { has_rest_ = false; }
    void feed_rest(Direction direction, Bytes rest, ParserContext& context);
    void pause(Direction direction, ParserContext& context);
    void gap(Direction direction, std::int64_t count, ParserContext& context);
    void close(Direction direction, ParserContext& context);

    Successor take_parser() noexcept { return {&protocol, std::move(parser_)}; }

private:
    void feed(Direction direction, Bytes bytes, ParserContext& context);
    void as_http2(Direction direction, ParserContext& context, auto call);

    Pooled<Http2Parser> parser_;
    EachWay<bool> has_switched_{};
    bool has_rest_ = false;
};

}  // namespace fyke::http2
