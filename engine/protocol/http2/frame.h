// The frames of HTTP/2 (RFC 9113, sections 4.1 and 6).
#pragma once

#include "engine/base/bytes.h"

namespace fyke::http2 {

// A client starts with this. To HTTP/1, its start is a request without headers.
inline constexpr std::string_view preface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
inline constexpr std::string_view preface_head = preface.substr(0, 18);

enum class FrameType : std::uint8_t {
    data,
    headers,
    priority,
    reset,
    settings,
    push_promise,
    ping,
    goaway,
    window_update,
    continuation,
};

inline std::uint32_t read_stream_id(Bytes bytes, std::size_t at) noexcept {
    return be32(bytes, at) & 0x7FFF'FFFF;
}

struct FrameHeader {
    static constexpr std::size_t size = 9;
    static constexpr std::uint32_t usual_longest = 16384;  // Unless the receiver allows more.

    static FrameHeader read(Bytes bytes) noexcept {
        return {be32(bytes, 0) >> 8, FrameType{bytes[3]}, bytes[4], read_stream_id(bytes, 5)};
    }

    bool starts_block() const noexcept {
        return type == FrameType::headers || type == FrameType::push_promise;
    }
    bool has_block() const noexcept { return starts_block() || type == FrameType::continuation; }
    bool ends_block() const noexcept { return (flags & 0x04) != 0; }
    bool ends_stream() const noexcept { return type <= FrameType::headers && (flags & 0x01) != 0; }
    bool is_padded() const noexcept {
        return (type == FrameType::data || starts_block()) && (flags & 0x08) != 0;
    }

    // What comes before the content: the padding's length, and a priority or a promised stream.
    std::size_t prefix_size() const noexcept {
        const std::size_t padding = is_padded() ? 1 : 0;
        if (type == FrameType::push_promise) return padding + 4;
        return type == FrameType::headers && (flags & 0x20) != 0 ? padding + 5 : padding;
    }

    bool has_proper_length() const noexcept {
        switch (type) {
            case FrameType::priority: return length == 5;
            case FrameType::reset:
            case FrameType::window_update: return length == 4;
            case FrameType::settings: return length % 6 == 0;
            case FrameType::ping: return length == 8;
            case FrameType::goaway: return length >= 8;
            default: return true;
        }
    }

    // Whether a usual sender could have written it.
    bool is_plausible() const noexcept {
        using enum FrameType;
        const bool is_of_connection = type == settings || type == ping || type == goaway;
        return type <= continuation && length <= usual_longest && (flags & ~0x2D) == 0 &&
               (type == window_update || is_of_connection == (stream == 0));
    }

    std::uint32_t length = 0;
    FrameType type = FrameType::data;
    std::uint8_t flags = 0;
    std::uint32_t stream = 0;
};

struct Frame {
    FrameHeader header;
    Bytes prefix;
    Bytes content;  // Its start. For a CONTINUATION, that of its header block.
};

}  // namespace fyke::http2
