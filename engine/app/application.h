// The application layer of one flow: finds out its service, and then runs that service's parser.
// Bytes are held until the service is known, so that no cut changes what the parser sees.
#pragma once

#include <cstdint>

#include "engine/app/parser.h"
#include "engine/base/prefetch.h"
#include "engine/packet/packet.h"

namespace fyke {

class Application {
public:
    // `service` is what the port or an announcement has told already.
    explicit Application(Service service) noexcept
        : service_(service), settled_(service != Service::unknown) {}

    Service service() const noexcept { return service_; }
    bool is_resting() const noexcept { return is_resting_ && !parser_; }
    bool is_within_pdu(Direction direction) const noexcept {
        return parser_ && parser_->is_within_pdu(direction);
    }
    bool makes_sections() const noexcept {
        return parser_ ? parser_->makes_sections() : is_resting_;
    }
    bool is_between_messages(Direction direction) const noexcept {
        return parser_ ? parser_->is_between_messages(direction) : is_resting_;
    }
    void prefetch_parser() const noexcept { prefetch(parser_.get(), parser_.get_deleter().size); }
    void prefetch_parsers_parts(Direction direction) const noexcept {
        if (parser_) parser_->prefetch(direction);
    }

    // A TCP stream. These mean what they mean in Parser.
    void feed(Direction direction, Bytes bytes, AppContext& context);
    void pause(Direction direction, AppContext& context);
    void own(Direction direction) {
        if (parser_) parser_->own(direction);
    }
    void gap(Direction direction, std::int64_t count, AppContext& context);
    void close(Direction direction, AppContext& context);

    // Gives up the parser of a connection that is over. The service keeps its name.
    void forget() noexcept;

    void feed_datagram(Direction direction, Bytes payload, AppContext& context);

private:
    void identify(Direction direction, Bytes bytes, AppContext& context);
    void parse(Direction direction, Bytes bytes, AppContext& context);

    Pooled<Parser> parser_;
    Pooled<EachWay<ByteStore>> held_;
    EachWay<bool> hopeless_{};  // This direction's first bytes were nothing known.
    Service service_;
    bool settled_;
    bool is_resting_ = false;  // Its parser was let go between two messages.
};

}  // namespace fyke
