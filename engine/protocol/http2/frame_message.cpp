#include "engine/protocol/http2/frame_message.h"

#include "engine/protocol/parser.h"

namespace fyke::http2 {

// A block starts with at most two new sizes, each of at most six bytes.
void keep_content(const FrameHeader& header, Bytes bytes, ByteStore& kept, Tally& tally) {
    constexpr std::size_t enough = 12;
    if (header.type == FrameType::data) return;
    const bool is_list = header.type == FrameType::settings;
    const std::size_t most = is_list ? FrameHeader::usual_longest : enough;
    kept.append(take_front(bytes, most - std::min(most, kept.size())));
    if (is_list && !bytes.empty()) tally.exceed(Limit::message_head);
}

void read_type(const Frame& frame, FieldReader& out) {
    out.add_number(static_cast<std::int64_t>(frame.header.type));
}

void read_error_code(const Frame& frame, FieldReader& out) {
    if (frame.header.type == FrameType::reset && frame.content.size() >= 4)
        out.add_number(be32(frame.content, 0));
    if (frame.header.type == FrameType::goaway && frame.content.size() >= 8)
        out.add_number(be32(frame.content, 4));
}

void read_weight(const Frame& frame, FieldReader& out) {
    if (frame.header.type == FrameType::priority && frame.content.size() >= 5)
        out.add_number(frame.content[4]);
    if (frame.header.type == FrameType::headers && frame.prefix.size() >= 5)
        out.add_number(frame.prefix.back());
}

void read_window(const Frame& frame, FieldReader& out) {
    if (frame.header.type == FrameType::window_update && frame.content.size() >= 4)
        out.add_number(be32(frame.content, 0) & 0x7FFF'FFFF);
}

// RFC 7541, sections 5.1 and 6.3.
void read_table_sizes(const Frame& frame, FieldReader& out) {
    constexpr unsigned prefix_bits = 0x1F, most_shift = 28;
    if (!frame.header.has_block() || !frame.header.ends_block()) return;
    for (Bytes rest = frame.content; !rest.empty() && (rest[0] & 0xE0) == 0x20;) {
        std::int64_t size = take_front(rest, 1)[0] & prefix_bits;
        bool goes_on = size == prefix_bits;
        for (unsigned shift = 0; goes_on; shift += 7) {
            if (rest.empty() || shift > most_shift) return;
            const std::uint8_t byte = take_front(rest, 1)[0];
            size += std::int64_t{byte & 0x7F} << shift;
            goes_on = byte >= 0x80;
        }
        out.add_number(std::min<std::int64_t>(size, UINT32_MAX));
    }
}

void read_setting(const Frame& frame, FieldReader& out) {
    constexpr std::size_t entry_size = 6;
    if (frame.header.type != FrameType::settings) return;
    const auto id = std::ranges::find(setting_names, out.argument) - std::begin(setting_names) + 1;
    for (Bytes rest = frame.content; rest.size() >= entry_size; rest = rest.subspan(entry_size))
        if (be16(rest, 0) == id) out.add_number(be32(rest, 2));
}

}  // namespace fyke::http2
