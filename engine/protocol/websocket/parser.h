// WebSocket (RFC 6455), with permessage-deflate (RFC 7692). A payload is shown as it comes, so a
// message of any length is inspected in a window. If no rule reads a field, only the frames'
// headers are read.
#pragma once

#include <array>

#include "engine/protocol/http/decompressor.h"
#include "engine/protocol/parser.h"
#include "engine/protocol/websocket/frame.h"
#include "engine/protocol/window.h"

namespace fyke::websocket {

class WebSocketParser final : public Parser {
public:
    explicit WebSocketParser(Pool& pool) noexcept : sides_{Side(pool), Side(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override;
    void pause(Direction direction, ParserContext& context) override;
    void gap(Direction direction, std::int64_t count, ParserContext& context) override;
    void close(Direction direction, ParserContext& context) override;
    bool makes_updates() const noexcept override { return is_wanted_; }

private:
    enum class State : std::uint8_t { start, header, payload, lost };

    // A message, or a control frame, which may come between a message's fragments.
    struct Payload {
        explicit Payload(Pool& pool) noexcept : text(pool) {}

        TransactionId id = 0;  // While it is being shown.
        MessageRef<> first_frame;
        Window text;
        bool is_compressed = false;
    };

    struct Side {
        explicit Side(Pool& pool) noexcept : message(pool), control(pool) {}

        Payload& payload() noexcept { return frame.is_control() ? control : message; }

        State state = State::start;
        bool is_within_message = false;
        bool cannot_inflate = false;  // Each message may refer to those before it.
        std::array<std::uint8_t, FrameHeader::longest> header{};
        std::size_t filled = 0;
        FrameHeader frame;
        std::uint64_t taken = 0;  // Of its payload.
        Payload message;
        Payload control;
        Pooled<Decompressor> inflater;
    };

    void read_header(Direction direction, Bytes& bytes, ParserContext& context);
    void start_frame(Direction direction, ParserContext& context);
    void show_frame(Direction direction, ParserContext& context);
    static void read_payload(Side& side, Bytes bytes, ParserContext& context);
    static void append(Side& side, Bytes bytes, ParserContext& context);
    static void inflate(Side& side, Bytes bytes, ParserContext& context);
    void advance(Direction direction, std::uint64_t count, ParserContext& context);
    static void show(Payload& payload, Direction direction, Growth growth, ParserContext& context);
    static void end(Payload& payload, Direction direction, ParserContext& context);

    EachWay<Side> sides_;
    bool is_wanted_ = false;
};

}  // namespace fyke::websocket
