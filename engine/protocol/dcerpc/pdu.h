// What the PDUs of connection-oriented DCE/RPC have in common (C706, section 12.6).
#pragma once

#include "engine/base/bytes.h"

namespace fyke::dcerpc {

inline constexpr std::uint8_t request = 0, response = 2, bind_type = 11, alter_context = 14,
                              last_type = 20;
inline constexpr std::uint8_t first_fragment = 0x01, last_fragment = 0x02, has_object = 0x80;
inline constexpr std::size_t common_header_size = 16, call_header_size = 24;

// Numbers in the byte order that the sender declared.
struct Ordered {
    Bytes bytes;
    bool little_endian;

    std::uint16_t u16(std::size_t at) const noexcept {
        return little_endian ? le16(bytes, at) : be16(bytes, at);
    }
    std::uint32_t u32(std::size_t at) const noexcept {
        return little_endian ? le32(bytes, at) : be32(bytes, at);
    }
};

inline Ordered ordered(Bytes pdu) noexcept { return {pdu, (pdu[4] & 0x10) != 0}; }

// Visits each presentation context that a bind offers: its id, and the interface's UUID and
// version.
void for_each_context(Bytes bind, auto visit) {
    constexpr std::size_t list_start = 28, element_size = 24, syntax_size = 20;
    if (bind.size() < list_start) return;
    const Ordered numbers = ordered(bind);
    std::size_t at = list_start;
    for (unsigned left = bind[24]; left > 0 && at + element_size <= bind.size(); --left) {
        if (!visit(numbers.u16(at), bind.subspan(at + 4, 16), numbers.u32(at + 20))) return;
        at += element_size + bind[at + 2] * syntax_size;
    }
}

// A UUID's first three fields are numbers, and follow the byte order.
constexpr std::size_t place_in_uuid(std::size_t index, bool little_endian) noexcept {
    if (!little_endian || index >= 8) return index;
    return index < 4 ? 3 - index : index ^ 1;
}

}  // namespace fyke::dcerpc
