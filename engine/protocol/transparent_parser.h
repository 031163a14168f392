// A FramedParser that leaves raw rules alone: they see the stream as if it had no parser, and are
// not tried from the start of each PDU.
#pragma once

#include "engine/protocol/framer.h"

namespace fyke {

class TransparentParser : public FramedParser {
public:
    using FramedParser::FramedParser;

    bool is_between_messages(Direction /*direction*/) const noexcept final { return false; }
    bool is_within_pdu(Direction /*direction*/) const noexcept final { return false; }

protected:
    // For `measure`: a PDU of this size, of which as much is wanted as the limits allow.
    Extent gather(Bytes start, std::uint64_t size, ParserContext& context) noexcept {
        Extent extent = Extent::of(size, fixed_limit::gathered_pdu);
        if (start.size() > fixed_limit::small_window && start.size() < extent.wanted &&
            !context.pool.can_meet(Need::huge)) {
            context.tally.hit(Limit::memory);
            extent.wanted = start.size();
        }
        if (start.size() >= extent.wanted && extent.wanted < size)
            limit_ =
                extent.wanted == fixed_limit::gathered_pdu ? Limit::message_head : Limit::memory;
        return extent;
    }

    // For `parse`: the limit at which `gather` has cut this PDU short.
    std::optional<Limit> take_limit() noexcept { return std::exchange(limit_, std::nullopt); }

    // For `measure`. After a gap it is no fault that bytes start no PDU.
    Extent refuse(Direction direction, Anomaly anomaly, ParserContext& context) const noexcept {
        if (!has_had_gap(direction)) context.tally.raise(anomaly);
        return {Extent::Kind::invalid};
    }

private:
    std::optional<Limit> limit_;
};

// The parser of a protocol that has a message in each datagram, and keeps nothing between them.
template <void (*show)(Direction, Bytes, ParserContext&)>
class DatagramParser final : public Parser {
public:
    explicit DatagramParser(Pool& /*pool*/) noexcept {}

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        show(direction, payload, context);
    }
    Bytes feed(Direction /*direction*/, Bytes /*bytes*/, ParserContext& /*context*/) override {
        return {};
    }
    void gap(Direction /*direction*/, std::int64_t /*count*/, ParserContext& /*context*/) override {
    }
    bool is_idle() const noexcept override { return true; }
};

}  // namespace fyke
