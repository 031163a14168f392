// The application layer of one flow: finds out its service, and then runs that service's parser.
// Bytes are held until the service is known, so that segmentation does not change what is parsed.
#pragma once

#include <cstdint>

#include "engine/base/prefetch.h"
#include "engine/protocol/protocols.h"

namespace fyke {

class AppLayer {
public:
    // `service` is known already, as from the flow that expected this one.
    explicit AppLayer(ServiceId service) noexcept
        : service_(service), settled_(service != no_service) {}

    ServiceId service() const noexcept { return service_; }

    // The flow is at a usual port of this service, which its bytes have yet to bear out.
    void suspect(ServiceId usual, Transport transport) noexcept {
        usual_ = usual;
        if (!settled_ && transport == Transport::tcp && protocol_of(usual).port_decides)
            service_ = usual;
    }

    // Too few bytes have come from this side to tell.
    bool is_identifying(Direction direction) const noexcept {
        return !settled_ && !hopeless_[direction];
    }

    // The first bytes of this direction of a TCP connection were of no known service.
    bool is_unrecognised(Direction direction) const noexcept { return hopeless_[direction]; }
    // See ExpectedFlow.
    void take_note(const MessageRef<>& note, Pool& pool) {
        parser_ = protocol_of(service_).make_parser(pool);
        parser_->take_note(note);
    }

    // Its parser was let go between two messages.
    bool is_resting() const noexcept { return is_resting_ && !parser_; }

    void prefetch_parser() const noexcept { prefetch(parser_.get(), parser_.get_deleter().size); }
    void prefetch_parsers_parts(Direction direction) const noexcept {
        if (parser_) parser_->prefetch(direction);
    }

    // These mean what they mean in Parser.
    bool is_within_pdu(Direction direction) const noexcept {
        return parser_ && parser_->is_within_pdu(direction);
    }
    bool is_between_messages(Direction direction) const noexcept {
        return parser_ ? parser_->is_between_messages(direction) : is_resting_;
    }
    bool makes_updates() const noexcept { return parser_ ? parser_->makes_updates() : is_resting_; }
    bool is_encrypted() const noexcept { return parser_ && parser_->is_encrypted(); }
    std::uint64_t ciphertext_ahead(Direction direction) const noexcept {
        return is_encrypted() ? parser_->ciphertext_ahead(direction) : 0;
    }
    Bytes skip_ciphertext(Direction direction, Bytes bytes) noexcept {
        return is_encrypted() ? parser_->skip_ciphertext(direction, bytes) : bytes;
    }
    void feed(Direction direction, Bytes bytes, ParserContext& context);
    void feed_datagram(Direction direction, Bytes payload, ParserContext& context);
    void pause(Direction direction, ParserContext& context);
    void own(Direction direction) {
        if (parser_) parser_->own(direction);
    }
    void gap(Direction direction, std::int64_t count, ParserContext& context);
    void close(Direction direction, ParserContext& context);

    // Gives up the parser of a connection that is over. The service keeps its name.
    void forget() noexcept;

private:
    void identify(Direction direction, Bytes bytes, ParserContext& context);
    void parse(Direction direction, Bytes bytes, ParserContext& context);
    bool has_parser(ParserContext& context);

    Pooled<Parser> parser_;
    Pooled<EachWay<ByteStore>> held_;
    EachWay<bool> hopeless_{};  // This direction's first bytes were nothing known.
    ServiceId service_;
    ServiceId usual_ = no_service;
    bool settled_;
    bool is_resting_ = false;
};

}  // namespace fyke
