// HTTP/2 (RFC 9113): reads frames as they come, and holds no header block or body whole.
#pragma once

#include <array>

#include "engine/protocol/http2/frame.h"
#include "engine/protocol/http2/hpack.h"
#include "engine/protocol/http2/streams.h"
#include "engine/protocol/protocol.h"

namespace fyke::http2 {

extern const Protocol protocol;

class Http2Parser final : public Parser {
public:
    explicit Http2Parser(Pool& pool) : sides_{Side(pool), Side(pool)}, streams_(pool) {
        sides_.to_server.state = State::preface;
    }

    void adopt_request(TransactionId id, MessageRef<HttpMessage> request) {
        streams_.adopt_request(id, std::move(request));
    }

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override;
    void pause(Direction direction, ParserContext& context) override;
    void gap(Direction direction, std::int64_t count, ParserContext& context) override;
    void close(Direction direction, ParserContext& context) override;
    bool is_between_messages(Direction direction) const noexcept override;
    Successor take_successor() noexcept override {
        return {.unparsed = as_bytes(preface.substr(0, preface_taken_))};
    }

private:
    enum class State : std::uint8_t { preface, header, content, padding, lost };

    // A header block that has yet to end.
    struct Block {
        FrameHeader first;
        std::uint32_t promised;
        HeaderList list;
        bool is_too_long = false;
    };

    struct Side {
        explicit Side(Pool& pool) noexcept : content(pool) {}

        State state = State::header;
        bool has_frames = false;
        bool has_missed_blocks = false;  // So a block may be right and yet not decode.
        bool has_new_decoder = false;    // Since this packet began.
        std::array<std::uint8_t, FrameHeader::size + 6> header{};  // With the content's prefix.
        std::size_t filled = 0;                                    // Of that.
        FrameHeader frame;
        std::size_t left = 0;  // Of the content.
        std::size_t padding = 0;
        bool shows_frame = false;
        ByteStore content;  // As much as the fields of frames read.
        Pooled<HpackDecoder> decoder;
        Pooled<Block> block;
    };

    void read_preface(Bytes& bytes);
    void read_header(Direction direction, Bytes& bytes, ParserContext& context);
    void start_frame(Direction direction, ParserContext& context);
    void read_content(Direction direction, Bytes bytes, ParserContext& context);
    void end_content(Direction direction, ParserContext& context);
    static void start_block(Side& side, ParserContext& context);
    void decode(Side& side, Bytes bytes, ParserContext& context);
    static void check_decoder(Side& side, ParserContext& context);
    bool has_expanded_too_much(const ParserContext& context) const noexcept;
    std::optional<Limit> shortage(const ParserContext& context) const noexcept;
    bool can_afford(std::size_t size, ParserContext& context);
    void show_block(Direction direction, ParserContext& context);
    void show_frame(Direction direction, ParserContext& context);
    void cut_block(Direction direction, ParserContext& context);
    void lose_place(Direction direction, ParserContext& context);

    EachWay<Side> sides_;
    Streams streams_;
    std::size_t preface_taken_ = 0;  // Of one that is not whole.
    std::size_t expanded_ = 0;       // What the heads of this packet have cost.
};

}  // namespace fyke::http2
