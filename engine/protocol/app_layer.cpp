#include "engine/protocol/app_layer.h"

#include "engine/base/text.h"
#include "engine/protocol/text/headers.h"

namespace fyke {
namespace {

constexpr std::size_t most_blanks_held = 64;

}  // namespace

void AppLayer::feed(Direction direction, Bytes bytes, ParserContext& context) {
    if (settled_)
        parse(direction, bytes, context);
    else if (!hopeless_[direction])
        identify(direction, bytes, context);
}

void AppLayer::identify(Direction direction, Bytes bytes, ParserContext& context) {
    const bool was_empty = !held_ || (*held_)[direction].empty();
    if (!was_empty) (*held_)[direction].append(bytes);
    const Bytes start = was_empty ? bytes : (*held_)[direction].bytes();
    const Bytes earlier = held_ ? (*held_)[opposite(direction)].bytes() : Bytes{};
    const auto service = identify_service(Transport::tcp, direction, start, usual_, earlier);
    if (!service) {
        if (!held_)
            held_ = make_pooled<EachWay<ByteStore>>(
                context.pool, EachWay<ByteStore>{ByteStore(context.pool), ByteStore(context.pool)});
        ByteStore& held = (*held_)[direction];
        if (was_empty) held.append(bytes);
        // Blank lines may go on for ever, and one is as good as many.
        const std::size_t blanks = find_other(as_text(held.bytes()), leading_blanks);
        if (blanks > most_blanks_held) held.drop_front(blanks - most_blanks_held);
        return;
    }
    if (held_) (*held_)[direction].clear();
    hopeless_[direction] = *service == no_service;
    if (hopeless_[direction]) return;

    service_ = *service;
    settled_ = true;
    held_.reset();
    if (!earlier.empty()) parse(opposite(direction), earlier, context);
    // The parser may have refused those. Naming its service again would go round for ever.
    hopeless_[direction] = !settled_;
    feed(direction, start, context);
}

// Makes one if it can.
bool AppLayer::has_parser(ParserContext& context) {
    context.service = service_;
    if (parser_ || !settled_) return parser_ != nullptr;
    if (const auto make = protocol_of(service_).make_parser) parser_ = make(context.pool);
    return parser_ != nullptr;
}

void AppLayer::parse(Direction direction, Bytes bytes, ParserContext& context) {
    if (!has_parser(context)) return;
    bytes = parser_->feed(direction, bytes, context);
    if (!parser_->has_handed_over()) return;
    Successor next = parser_->take_successor();
    parser_->close(opposite(direction), context);
    if (next.protocol != nullptr) {
        parser_ = std::move(next.parser);
        service_ = service_of(*next.protocol);
        return parse(direction, bytes, context);
    }
    forget();
    if (!next.unparsed.empty()) identify(Direction::to_server, next.unparsed, context);
    if (!bytes.empty()) feed(direction, bytes, context);
}

void AppLayer::forget() noexcept {
    parser_.reset();
    settled_ = is_resting_ = false;
    hopeless_ = {};
}

void AppLayer::pause(Direction direction, ParserContext& context) {
    if (!parser_) return;
    context.service = service_;
    parser_->pause(direction, context);
    is_resting_ = parser_->is_idle();
    if (is_resting_) parser_.reset();
}

void AppLayer::gap(Direction direction, std::int64_t count, ParserContext& context) {
    if (held_) (*held_)[direction].clear();
    hopeless_[direction] = false;
    settled_ |= service_ == usual_ && protocol_of(usual_).port_decides;
    if (has_parser(context)) parser_->gap(direction, count, context);
}

void AppLayer::close(Direction direction, ParserContext& context) {
    if (held_) (*held_)[direction].clear();
    context.service = service_;
    if (parser_) parser_->close(direction, context);
}

void AppLayer::feed_datagram(Direction direction, Bytes payload, ParserContext& context) {
    if (!settled_) {
        service_ =
            identify_service(Transport::udp, direction, payload, usual_).value_or(no_service);
        settled_ = service_ != no_service;
    }
    if (!has_parser(context)) return;
    parser_->feed_datagram(direction, payload, context);
    if (parser_->is_idle()) parser_.reset();
}

}  // namespace fyke
