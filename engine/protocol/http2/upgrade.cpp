#include "engine/protocol/http2/upgrade.h"

#include <algorithm>

#include "engine/base/text.h"
#include "engine/protocol/protocols.h"

namespace fyke::http2 {
namespace {

bool names_h2c(const HttpMessage& head) noexcept {
    return std::ranges::any_of(head.headers.lines, [](const Header& header) {
        return equal_ignoring_case(header.name, "upgrade") &&
               find_ignoring_case(header.value, "h2c") != npos;
    });
}

}  // namespace

bool Upgrade::is_granted(const HttpMessage& response, const HttpMessage* request) noexcept {
    if (!find_header(response.headers.text, "upgrade"))
        return request != nullptr && names_h2c(*request);
    return names_h2c(response) && (request == nullptr || names_h2c(*request));
}

void Upgrade::as_http2(Direction direction, ParserContext& context, auto call) {
    if (!has_switched_[direction] || parser_->has_handed_over()) return;
    const ServiceId before = std::exchange(context.service, service_of(protocol));
    call();
    context.service = before;
}

void Upgrade::switch_client(ParserContext& context) {
    // A false start must not hide the real one.
    if (parser_->has_handed_over()) {
        close(Direction::to_client, context);
        parser_ = make_pooled<Http2Parser>(context.pool, context.pool);
        has_switched_.to_server = has_rest_ = false;
    }
    if (!std::exchange(has_switched_.to_server, true))
        feed(Direction::to_server, as_bytes(preface_head), context);
}

void Upgrade::switch_server(TransactionId id, MessageRef<HttpMessage> request) {
    has_switched_.to_client = true;
    parser_->adopt_request(id, std::move(request));
}

void Upgrade::feed_rest(Direction direction, Bytes rest, ParserContext& context) {
    if (!std::exchange(has_rest_, true)) feed(direction, rest, context);
}

void Upgrade::feed(Direction direction, Bytes bytes, ParserContext& context) {
    as_http2(direction, context, [&] { parser_->feed(direction, bytes, context); });
}

void Upgrade::pause(Direction direction, ParserContext& context) {
    as_http2(direction, context, [&] { parser_->pause(direction, context); });
}

void Upgrade::gap(Direction direction, std::int64_t count, ParserContext& context) {
    as_http2(direction, context, [&] { parser_->gap(direction, count, context); });
}

void Upgrade::close(Direction direction, ParserContext& context) {
    as_http2(direction, context, [&] { parser_->close(direction, context); });
}

}  // namespace fyke::http2
