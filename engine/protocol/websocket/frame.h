// The header of a WebSocket frame (RFC 6455, section 5.2).
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::websocket {

enum class Opcode : std::uint8_t { continuation, text, binary, close = 8, ping, pong };

struct FrameHeader {
    static constexpr std::size_t shortest = 2, longest = 14;
    static constexpr std::uint8_t final_flag = 0x80, compressed_flag = 0x40;

    // By its first two bytes.
    static std::size_t size_of(Bytes start) noexcept {
        const unsigned length = start[1] & 0x7FU;
        return shortest + (length == 127 ? 8 : length == 126 ? 2 : 0) + (start[1] >= 0x80 ? 4 : 0);
    }

    static FrameHeader of_first_byte(std::uint8_t byte) noexcept {
        return {static_cast<std::uint8_t>(byte & 0xF0), static_cast<Opcode>(byte & 0x0F)};
    }

    static FrameHeader read(Bytes whole) noexcept {
        FrameHeader header = of_first_byte(whole[0]);
        header.length = whole[1] & 0x7FU;
        if (header.length == 127)
            header.length = std::uint64_t{be32(whole, 2)} << 32 | be32(whole, 6);
        else if (header.length == 126)
            header.length = be16(whole, 2);
        if (whole[1] >= 0x80) header.mask = be32(whole, whole.size() - 4);
        return header;
    }

    bool is_final() const noexcept { return (flags & final_flag) != 0; }
    bool is_compressed() const noexcept { return (flags & compressed_flag) != 0; }
    bool is_control() const noexcept { return opcode >= Opcode::close; }

    bool is_valid() const noexcept {
        if (!is_control()) return opcode <= Opcode::binary;
        return opcode <= Opcode::pong && is_final() && length <= 125;
    }

    std::uint8_t flags = 0;  // In the upper four bits.
    Opcode opcode = Opcode::continuation;
    std::uint64_t length = 0;
    std::optional<std::uint32_t> mask{};
};

// What the fields are read from.
struct FrameData {
    FrameHeader header;
    bool stands_for_message = false;  // It is the first fragment, shown with the payload of all.
};

}  // namespace fyke::websocket
