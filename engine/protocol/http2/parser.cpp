#include "engine/protocol/http2/parser.h"

#include <algorithm>

#include "engine/protocol/http/fields.h"
#include "engine/protocol/http/record.h"
#include "engine/protocol/http2/frame_message.h"

namespace fyke::http2 {
namespace {

// Whether frames seem to follow each other from the first byte on.
bool starts_with_frames(Bytes bytes) noexcept {
    if (bytes.size() < FrameHeader::size) return false;
    while (bytes.size() >= FrameHeader::size) {
        const FrameHeader frame = FrameHeader::read(bytes);
        if (!frame.is_plausible()) return false;
        take_front(bytes, FrameHeader::size + frame.length);
    }
    return true;
}

// A server may send its SETTINGS before the client has said anything. Those are held until the
// client's preface comes, or in a capture of the server alone until it answers.
Likeness probe_server(Bytes bytes) noexcept {
    if (bytes.size() < FrameHeader::size)
        return !bytes.empty() && bytes[0] == 0 ? Likeness::maybe : Likeness::no;
    const FrameHeader first = FrameHeader::read(bytes);
    if (first.type != FrameType::settings || !first.is_plausible() || first.length % 6 != 0)
        return Likeness::no;
    while (bytes.size() >= FrameHeader::size) {
        const FrameHeader frame = FrameHeader::read(bytes);
        if (frame.starts_block()) return Likeness::likely;
        take_front(bytes, FrameHeader::size + frame.length);
    }
    return Likeness::maybe;
}

Likeness probe(const FirstBytes& first) {
    if (!first.from_client()) return probe_server(first.bytes);
    const std::string_view start = as_text(first.bytes).substr(0, preface.size());
    if (start == preface) return Likeness::yes;
    return preface.starts_with(start) ? Likeness::maybe : Likeness::no;
}

constexpr std::string_view http_rules[] = {"http", "file"};

}  // namespace

Bytes Http2Parser::feed(Direction direction, Bytes bytes, ParserContext& context) {
    Side& side = sides_[direction];
    // A server may send SETTINGS at any time, so those do not show that a connection is new.
    if (!context.saw_start && direction == Direction::to_client &&
        sides_.to_server.state == State::preface && preface_taken_ == 0)
        side.has_missed_blocks = true;
    // After a gap, the best hope is a segment that starts with a frame.
    if (side.state == State::lost && starts_with_frames(bytes)) side.state = State::header;
    if (side.state == State::preface) read_preface(bytes);
    // A server that has no HTTP/2 refuses the preface in HTTP/1.
    if (direction == Direction::to_client && !side.has_frames && side.filled == 0 &&
        side.state == State::header && !bytes.empty() &&
        (context.saw_start ? bytes[0] != 0 : bytes[0] == 'H'))
        hand_over();
    if (has_handed_over()) {
        close(direction, context);
        return bytes;
    }
    while (!bytes.empty() && side.state != State::lost) {
        if (side.state == State::header) {
            read_header(direction, bytes, context);
        } else if (side.state == State::content) {
            read_content(direction, take_front(bytes, side.left), context);
        } else {
            side.padding -= take_front(bytes, side.padding).size();
            if (side.padding == 0) side.state = State::header;
        }
    }
    context.tally.leave_uninspected(bytes.size());
    return {};
}

void Http2Parser::read_preface(Bytes& bytes) {
    for (; preface_taken_ < preface.size() && !bytes.empty(); ++preface_taken_) {
        if (as_text(bytes)[0] != preface[preface_taken_]) return hand_over();
        take_front(bytes, 1);
    }
    if (preface_taken_ < preface.size()) return;
    preface_taken_ = 0;
    sides_.to_server.state = State::header;
}

void Http2Parser::read_header(Direction direction, Bytes& bytes, ParserContext& context) {
    Side& side = sides_[direction];
    const auto fill_to = [&](std::size_t size) {
        const Bytes taken = take_front(bytes, size - std::min(size, side.filled));
        std::ranges::copy(taken, side.header.data() + side.filled);
        side.filled += taken.size();
        return side.filled >= size;
    };
    if (!fill_to(FrameHeader::size)) return;
    side.frame = FrameHeader::read(side.header);
    if (!fill_to(FrameHeader::size + side.frame.prefix_size())) return;
    side.filled = 0;
    start_frame(direction, context);
}

void Http2Parser::start_frame(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    const FrameHeader& frame = side.frame;
    side.padding = frame.is_padded() ? side.header[FrameHeader::size] : 0;
    // Text behind the preface could be requests to a lenient HTTP/1 server.
    const bool is_text = !std::exchange(side.has_frames, true) &&
                         frame.type != FrameType::settings &&
                         frame.length > FrameHeader::usual_longest;
    const bool is_unreadable = is_text || frame.prefix_size() + side.padding > frame.length;
    if ((is_unreadable || !frame.has_proper_length()) && !side.has_missed_blocks)
        context.tally.raise(Anomaly::http2_malformed);
    if (is_unreadable) {
        side.has_missed_blocks ? context.tally.count(Limit::message_head)
                               : context.tally.exceed(Limit::message_head);
        return lose_place(direction, context);
    }
    side.left = frame.length - frame.prefix_size() - side.padding;
    side.state = State::content;
    if (frame.starts_block()) {
        cut_block(direction, context);
        start_block(side, context);
    }
    side.shows_frame = context.options.wants_any(http::frame_fields);
    if (frame.type != FrameType::continuation) side.content.clear();
    if (side.left == 0) end_content(direction, context);
}

void Http2Parser::read_content(Direction direction, Bytes bytes, ParserContext& context) {
    Side& side = sides_[direction];
    if (side.frame.type == FrameType::data)
        streams_.take_data(side.frame.stream, direction, bytes, context);
    else if (side.block && side.frame.has_block())
        decode(side, bytes, context);
    if (side.shows_frame) keep_content(side.frame, bytes, side.content, context.tally);
    side.left -= bytes.size();
    if (side.left == 0) end_content(direction, context);
}

// A receiver may act before the padding has come. Frames of other types change no stream: even
// after GOAWAY, streams go on.
void Http2Parser::end_content(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    const FrameHeader& frame = side.frame;
    side.state = side.padding > 0 ? State::padding : State::header;
    const bool ends_block = side.block && frame.ends_block() && frame.has_block();
    const FrameHeader first = ends_block ? side.block->first : frame;
    if (ends_block) show_block(direction, context);
    if (side.shows_frame) show_frame(direction, context);
    if (first.ends_stream() && (ends_block || frame.type == FrameType::data))
        streams_.end(first.stream, direction, context);
    else if (frame.type == FrameType::reset && frame.has_proper_length())
        streams_.reset(frame.stream, direction, context);
}

void Http2Parser::start_block(Side& side, ParserContext& context) {
    // Starting over has a cost, so a flood of bad blocks gets one new decoder for each packet.
    if (!side.decoder && !std::exchange(side.has_new_decoder, true))
        side.decoder =
            make_pooled<HpackDecoder>(context.pool, context.pool, side.has_missed_blocks);
    const std::size_t prefix_end = FrameHeader::size + side.frame.prefix_size();
    const std::uint32_t promised = side.frame.type == FrameType::push_promise
                                       ? read_stream_id(side.header, prefix_end - 4)
                                       : 0;
    side.block =
        make_pooled<Block>(context.pool, Block{side.frame, promised, HeaderList(context.pool)});
    context.compressed += FrameHeader::size;
}

// Past the limit a block is still decoded, because later ones depend on it.
void Http2Parser::decode(Side& side, Bytes bytes, ParserContext& context) {
    context.compressed += bytes.size();
    if (side.decoder) {
        Block& block = *side.block;
        // Of a block that ends here and is sure to be refused, only the size matters.
        const bool is_in_vain = side.frame.ends_block() && bytes.size() == side.left &&
                                (has_expanded_too_much(context) || shortage(context));
        while (const auto header = side.decoder->next(bytes))
            if (block.list.count(*header, context.options.longest_head)) {
                if (!is_in_vain) block.list.add(*header);
            } else if (!std::exchange(block.is_too_long, true)) {
                context.tally.exceed(Limit::message_head);
            }
        check_decoder(side, context);
    }
    context.tally.leave_uninspected(bytes.size());
}

void Http2Parser::check_decoder(Side& side, ParserContext& context) {
    using enum HpackDecoder::Fault;
    const auto fault = side.decoder->fault();
    if (fault == none) return;
    if (fault == malformed && !side.has_missed_blocks)
        context.tally.raise(Anomaly::http2_malformed);
    if (fault == memory)
        context.tally.hit(Limit::memory);
    else if (fault == malformed && side.has_missed_blocks)
        context.tally.count(Limit::message_head);
    else
        context.tally.exceed(Limit::message_head);
    side.decoder.reset();
    side.has_missed_blocks = true;
}

bool Http2Parser::has_expanded_too_much(const ParserContext& context) const noexcept {
    return expanded_ > std::min(context.options.most_decompressed * context.packets_worth(),
                                fixed_limit::http2_head_bytes);
}

std::optional<Limit> Http2Parser::shortage(const ParserContext& context) const noexcept {
    return context.shortage(expanded_, fixed_limit::small_inflation * context.packets_worth());
}

// Whether this packet may make one more message.
bool Http2Parser::can_afford(std::size_t size, ParserContext& context) {
    constexpr std::size_t cost_of_a_message = 1024;
    expanded_ += size + cost_of_a_message;
    if (has_expanded_too_much(context)) {
        context.tally.exceed(Limit::decompressed);
        return false;
    }
    const auto lacking = shortage(context);
    if (lacking) context.tally.hit(*lacking);
    return !lacking;
}

void Http2Parser::show_block(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    if (side.decoder) {
        side.decoder->end_block();
        check_decoder(side, context);
    }
    const Pooled<Block> block = std::move(side.block);
    if (!can_afford(block->list.size(), context)) return;
    if (block->first.type == FrameType::push_promise)
        streams_.take_promise(block->promised, block->list, context);
    else if (block->list.size() > 0)
        streams_.take_headers(block->first.stream, direction, block->list, context);
}

// A head that is cut short is shown as far as it came.
void Http2Parser::cut_block(Direction direction, ParserContext& context) {
    if (!sides_[direction].block) return;
    const FrameHeader first = sides_[direction].block->first;
    show_block(direction, context);
    if (first.ends_stream()) streams_.end(first.stream, direction, context);
}

void Http2Parser::show_frame(Direction direction, ParserContext& context) {
    const Side& side = sides_[direction];
    if (!can_afford(side.content.size(), context)) return;
    const Bytes prefix = Bytes(side.header).subspan(FrameHeader::size, side.frame.prefix_size());
    streams_.take_frame({side.frame, prefix, side.content.bytes()}, direction, context);
}

void Http2Parser::pause(Direction direction, ParserContext& context) {
    streams_.pause(context);
    sides_[direction].has_new_decoder = false;
    expanded_ = 0;
}

void Http2Parser::gap(Direction direction, std::int64_t count, ParserContext& context) {
    Side& side = sides_[direction];
    const auto lost = static_cast<std::size_t>(count);
    if (direction == Direction::to_server) preface_taken_ = 0;
    if (side.state != State::content || side.frame.type != FrameType::data || lost > side.left)
        return lose_place(direction, context);
    streams_.gap(side.frame.stream, direction, count, context);
    side.left -= lost;
    if (side.left == 0) end_content(direction, context);
}

void Http2Parser::lose_place(Direction direction, ParserContext& context) {
    Side& side = sides_[direction];
    side.decoder.reset();
    cut_block(direction, context);
    side.state = State::lost;
    side.filled = 0;
    side.has_frames = side.has_missed_blocks = true;
    streams_.gap(direction);
}

void Http2Parser::close(Direction direction, ParserContext& context) {
    lose_place(direction, context);
    streams_.close(direction, context);
}

bool Http2Parser::is_between_messages(Direction direction) const noexcept {
    const Side& side = sides_[direction];
    return side.state == State::header && side.filled == 0 && !side.block &&
           !streams_.has_open_body(direction);
}

const Protocol protocol{
    .name = "http2",
    .title = "HTTP/2",
    .summary =
        "Each stream is a transaction with the fields of HTTP, and rules for `http` apply to it. "
        "fyke follows HTTP/2 by prior knowledge and by `Upgrade: h2c`, with trailers, pushed "
        "streams and content codings.",
    .takes_rules_for = http_rules,
    .eve_name = "http",
    .shows_bodies = true,
    .decodes_heads = true,
    .has_modifiers = true,
    .pairs_messages = true,
    .carries_files = true,
    .has_lines = true,
    .has_records = true,
    .fields = http::http2_fields,
    .probe = probe,
    .make_parser = make_parser<Http2Parser>,
    .describe = http::describe_record};

}  // namespace fyke::http2
