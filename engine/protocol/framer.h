// Cuts a stream into the protocol data units whose lengths their first bytes give. A PDU that lies
// whole in one segment is not copied.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/protocol/parser.h"

namespace fyke {

struct Extent {
    enum class Kind { incomplete, known, invalid };

    Kind kind = Kind::incomplete;
    std::uint64_t size = 0;
    std::uint64_t wanted = 0;  // How much of its start to gather. The rest is passed over.

    static Extent of(std::uint64_t size, std::uint64_t wanted) noexcept {
        return {Kind::known, size, std::min(size, wanted)};
    }
    static Extent of(std::uint64_t size) noexcept { return of(size, size); }
};

struct Pdu {
    Direction direction = Direction::to_server;
    Bytes bytes{};
    // In its TCP stream. Without one, raw rules have seen it from its start, or are not meant to.
    std::optional<std::int64_t> offset{};
};

class Framer {
public:
    explicit Framer(Pool& pool) noexcept : held_(pool) {}

    // `measure` gives the Extent of a PDU from its start, and `take` gets the wanted part, which
    // lasts while the pool pins freed blocks, and how far from the end of `bytes` that starts.
    // False at an invalid start; the next call tries anew.
    template <typename Measure, typename Take>
    bool feed(Bytes bytes, Measure measure, Take take) {
        return feed(bytes, measure, take, [](Bytes /*piece*/) {});
    }

    // After `take`, `pass` gets all of the PDU, from its start, in as many pieces as it comes in.
    template <typename Measure, typename Take, typename Pass>
    bool feed(Bytes bytes, Measure measure, Take take, Pass pass) {
        const bool copied = !held_.empty();
        if (copied) {
            held_.append(bytes);
            bytes = held_.bytes();
        }
        while (true) {
            if (const Bytes piece = skip(bytes); !piece.empty()) pass(piece);
            const Extent extent = bytes.empty() ? Extent{} : measure(bytes);
            if (bytes.empty() || extent.kind == Extent::Kind::invalid) {
                held_.clear();
                return bytes.empty();
            }
            if (extent.kind == Extent::Kind::incomplete || bytes.size() < extent.wanted) break;
            take(bytes.first(extent.wanted), std::ssize(bytes));
            to_skip_ = extent.size;
        }
        copied ? held_.drop_front(held_.size() - bytes.size()) : held_.append(bytes);
        return true;
    }

    // Takes what is left of a PDU whose wanted part has come.
    Bytes skip(Bytes& bytes) noexcept {
        const Bytes piece = take_front(bytes, to_skip_);
        to_skip_ -= piece.size();
        return piece;
    }

    void start_skipping(std::uint64_t pdu_size) noexcept { to_skip_ = pdu_size; }
    std::uint64_t left_to_skip() const noexcept { return is_idle() ? to_skip_ : 0; }

    bool is_idle() const noexcept { return held_.empty(); }
    bool is_between_pdus() const noexcept { return held_.empty() && to_skip_ == 0; }

    // Passes over lost bytes, and returns the start of the PDU that they spoil.
    Bytes gap(std::int64_t count) noexcept {
        to_skip_ -= std::min(to_skip_, static_cast<std::uint64_t>(count));
        const Bytes spoilt = held_.bytes();
        held_.clear();
        return spoilt;
    }

private:
    ByteStore held_;
    std::uint64_t to_skip_ = 0;
};

// A parser of a protocol that is such a stream each way. After an invalid start it waits for the
// sender's next turn, which segmentation cannot move. After a gap, any segment is worth a try.
class FramedParser : public Parser {
public:
    explicit FramedParser(Pool& pool) noexcept : framers_{Framer(pool), Framer(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) final {
        is_lost_[opposite(direction)] = false;
        if (is_lost_[direction]) return {};
        const bool is_valid = framers_[direction].feed(
            bytes, [&](Bytes start) { return measure(direction, start, context); },
            [&](Bytes pdu, std::int64_t from_end) {
                parse({direction, pdu, context.stream_end - from_end}, context);
            },
            [&](Bytes piece) { pass(direction, piece, context); });
        is_lost_[direction] = !is_valid && !has_had_gap_[direction];
        return {};
    }

    bool is_between_messages(Direction direction) const noexcept override {
        return !is_lost_[direction] && framers_[direction].is_between_pdus();
    }

    bool is_within_pdu(Direction direction) const noexcept override {
        return !has_had_gap_[direction] && !framers_[direction].is_between_pdus();
    }

    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        is_lost_[direction] = false;
        has_had_gap_[direction] = true;
        if (const Bytes start = framers_[direction].gap(count); !start.empty())
            parse({direction, start, context.stream_end - std::ssize(start)}, context);
    }

protected:
    Framer& framer(Direction direction) noexcept { return framers_[direction]; }
    const Framer& framer(Direction direction) const noexcept { return framers_[direction]; }
    bool is_lost(Direction direction) const noexcept { return is_lost_[direction]; }
    bool has_had_gap(Direction direction) const noexcept { return has_had_gap_[direction]; }

private:
    virtual Extent measure(Direction direction, Bytes start, ParserContext& context) = 0;

    // After a gap or a close, `pdu` is cut short, perhaps within its header.
    virtual void parse(const Pdu& pdu, ParserContext& context) = 0;

    // See Framer::feed().
    virtual void pass(Direction /*direction*/, Bytes /*piece*/, ParserContext& /*context*/) {}

    EachWay<Framer> framers_;
    EachWay<bool> is_lost_{};
    EachWay<bool> has_had_gap_{};
};

// Shows a PDU as the whole of a transaction.
inline TxUpdate& show_pdu(const Pdu& pdu, const MessageRef<>& message, ParserContext& context) {
    return context.show({.id = context.start_transaction(),
                         .direction = pdu.direction,
                         .ends = true,
                         .is_for_raw_rules = pdu.offset.has_value(),
                         .offset = pdu.offset.value_or(0),
                         .data = View::whole(pdu.bytes),
                         .message = message,
                         .request = pdu.direction == Direction::to_server ? message : nullptr});
}

template <typename Data>
TxUpdate& show_pdu(const Pdu& pdu, const Data& data,
                   ParserContext& context) requires std::is_aggregate_v<Data> {
    return show_pdu(pdu, make_message<MessageOf<Data>>(context.pool, data), context);
}

}  // namespace fyke
