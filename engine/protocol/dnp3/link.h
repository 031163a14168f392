// DNP3's link frames (IEEE 1815, clause 9): a header, and then data in blocks, each with a CRC.
#pragma once

#include <array>
#include <optional>

#include "engine/base/bytes.h"

namespace fyke::dnp3 {

inline constexpr std::size_t link_header_size = 10;

struct LinkFrame {
    Bytes data() const noexcept { return Bytes(room).first(size); }

    std::uint16_t destination = 0;
    std::uint16_t source = 0;
    std::array<std::uint8_t, 250> room{};
    std::size_t size = 0;
};

// Of the frame that starts here, if `bytes` start with a whole header whose CRC is right.
std::optional<std::size_t> frame_size(Bytes bytes) noexcept;

// None if it is cut short or a CRC is wrong, since its receiver discards it then.
std::optional<LinkFrame> decode_frame(Bytes bytes) noexcept;

}  // namespace fyke::dnp3
