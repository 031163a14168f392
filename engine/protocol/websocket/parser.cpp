#include "engine/protocol/websocket/parser.h"

#include <algorithm>

#include "engine/protocol/websocket/websocket.h"

namespace fyke::websocket {
namespace {

// A stored block of no bytes. A sender leaves the last four out at the end of each message.
constexpr std::uint8_t empty_block[] = {0, 0, 0, 0xFF, 0xFF};

// No request, status line or TLS record starts so.
bool can_be_first(std::uint8_t byte) noexcept {
    const FrameHeader header = FrameHeader::of_first_byte(byte);
    return header.is_valid() && header.opcode != Opcode::continuation && (header.flags & 0x30) == 0;
}

}  // namespace

Bytes WebSocketParser::feed(Direction direction, Bytes bytes, ParserContext& context) {
    Side& side = sides_[direction];
    is_wanted_ = context.options.wants_any(protocol.fields);
    if (side.state == State::start && !bytes.empty()) {
        if (!can_be_first(bytes[0])) {
            context.tally.raise(Anomaly::websocket_malformed);
            hand_over();
            return bytes;
        }
        side.state = State::header;
    }
    while (!bytes.empty() && side.state != State::lost) {
        if (side.state == State::header) {
            read_header(direction, bytes, context);
            continue;
        }
        const Bytes part = take_front(bytes, side.frame.length - side.taken);
        if (side.payload().id != 0) read_payload(side, part, context);
        advance(direction, part.size(), context);
    }
    if (is_wanted_) context.tally.leave_uninspected(bytes.size());
    return {};
}

void WebSocketParser::read_header(Direction direction, Bytes& bytes, ParserContext& context) {
    Side& side = sides_[direction];
    const auto fill_to = [&](std::size_t size) {
        const Bytes taken = take_front(bytes, size - std::min(size, side.filled));
        std::ranges::copy(taken, side.header.data() + side.filled);
        side.filled += taken.size();
        return side.filled >= size;
    };
    if (!fill_to(FrameHeader::shortest) || !fill_to(FrameHeader::size_of(side.header))) return;
    side.frame = FrameHeader::read(Bytes(side.header).first(std::exchange(side.filled, 0)));
    start_frame(direction, context);
}

// Whatever comes is inspected, even if it is out of order.
void WebSocketParser::start_frame(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    const FrameHeader& frame = side.frame;
    const bool continues = frame.opcode == Opcode::continuation;
    if (!frame.is_valid() || frame.length > INT64_MAX ||
        (!frame.is_control() && continues != side.is_within_message))
        context.tally.raise(Anomaly::websocket_malformed);
    if (!frame.is_control()) {
        if (!continues) end(side.message, direction, context);
        side.is_within_message = !frame.is_final();
    }
    if (is_wanted_)
        show_frame(direction, context);
    else
        side.cannot_inflate |= frame.is_compressed();
    side.state = State::payload;
    side.taken = 0;
    advance(direction, 0, context);
}

void WebSocketParser::show_frame(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    Payload& payload = side.payload();
    const auto message_of = [&](bool stands_for_message) -> MessageRef<> {
        return make_message<MessageOf<FrameData>>(context.pool,
                                                  FrameData{side.frame, stands_for_message});
    };
    const MessageRef<> frame = message_of(false);
    if (payload.id == 0) {
        payload.id = context.start_transaction();
        payload.first_frame = side.frame.is_final() ? frame : message_of(true);
        payload.is_compressed = side.frame.is_compressed() && !side.frame.is_control();
    }
    context.show({.id = payload.id, .direction = direction, .message = frame});
}

void WebSocketParser::read_payload(Side& side, Bytes bytes, ParserContext& context) {
    if (side.frame.mask.value_or(0) == 0) return append(side, bytes, context);
    const Bytes mask = Bytes(side.header).subspan(FrameHeader::size_of(side.header) - 4, 4);
    std::array<std::uint8_t, 2048> room;
    static_assert(room.size() % 4 == 0);
    while (!bytes.empty()) {
        const Bytes part = take_front(bytes, room.size());
        for (std::size_t at = 0; at < part.size(); ++at)
            room[at] = part[at] ^ mask[(side.taken + at) % 4];
        append(side, {room.data(), part.size()}, context);
    }
}

void WebSocketParser::append(Side& side, Bytes bytes, ParserContext& context) {
    if (!side.payload().is_compressed) return side.payload().text.append(bytes, context.window());
    context.compressed += bytes.size();
    if (!side.inflater && !side.cannot_inflate) {
        side.inflater = make_decompressor(Coding::deflate, context.pool, context.tally);
        inflate(side, empty_block, context);  // So that no payload can pass for a zlib header.
    }
    inflate(side, bytes, context);
}

void WebSocketParser::inflate(Side& side, Bytes bytes, ParserContext& context) {
    constexpr std::size_t usual_packet = 1500, usual_inflation = 64 << 10;
    const std::size_t allowed =
        context.options.most_decompressed * (1 + context.compressed / usual_packet);
    std::array<std::uint8_t, 16384> room;
    while (!side.cannot_inflate) {
        const Bytes inflated = side.inflater->decompress(bytes, room);
        if (inflated.empty() && bytes.empty()) return;
        side.message.text.append(inflated, context.window());
        context.decompressed += inflated.size();
        if (inflated.empty())
            context.tally.raise(Anomaly::websocket_malformed);
        else if (context.decompressed > allowed)
            context.tally.exceed(Limit::decompressed);
        else if (context.decompressed > usual_inflation && !context.pool.can_meet(Need::huge))
            context.tally.hit(Limit::memory);
        else
            continue;
        side.cannot_inflate = true;
    }
    side.inflater.reset();
    context.tally.leave_uninspected(bytes.size());
}

// Passes over so many bytes of the frame's payload.
void WebSocketParser::advance(Direction direction, std::uint64_t count, ParserContext& context) {
    Side& side = sides_[direction];
    side.taken += count;
    if (side.taken < side.frame.length) return;
    side.state = State::header;
    if (!side.frame.is_final() && !side.frame.is_control()) return;
    if (side.payload().is_compressed && side.inflater)
        inflate(side, Bytes(empty_block).last(4), context);
    end(side.payload(), direction, context);
}

void WebSocketParser::show(Payload& payload, Direction direction, Growth growth,
                           ParserContext& context) {
    context.show({.id = payload.id,
                  .direction = direction,
                  .phase = Phase::body,
                  .is_body = true,
                  .data = payload.text.take_view(growth, context.window()),
                  .message = payload.first_frame});
}

void WebSocketParser::end(Payload& payload, Direction direction, ParserContext& context) {
    if (payload.id == 0) return;
    show(payload, direction, Growth::complete, context);
    context.end_transaction(payload.id, direction);
    payload = Payload(context.pool);
}

void WebSocketParser::pause(Direction direction, ParserContext& context) {
    for (Side& side = sides_[direction]; Payload * payload : {&side.message, &side.control})
        if (payload->text.has_fresh()) show(*payload, direction, Growth::open, context);
}

// Nothing tells where a frame starts, so there is no going on after a gap that hides a header.
void WebSocketParser::gap(Direction direction, std::int64_t count, ParserContext& context) {
    Side& side = sides_[direction];
    const auto lost = static_cast<std::uint64_t>(count);
    if (side.state != State::payload || lost > side.frame.length - side.taken)
        return close(direction, context);
    pause(direction, context);
    if (side.payload().id != 0) side.payload().text.skip(count);
    side.cannot_inflate |= side.payload().is_compressed;
    advance(direction, lost, context);
}

void WebSocketParser::close(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    end(side.control, direction, context);
    end(side.message, direction, context);
    side.inflater.reset();
    side.state = State::lost;
}

}  // namespace fyke::websocket
