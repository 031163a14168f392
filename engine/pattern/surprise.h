// A rough model of traffic, for choosing the bytes that are best worth looking for.
#pragma once

#include "engine/base/bytes.h"

namespace fyke {

// The information in a byte, in bits, given the byte before it.
constexpr double surprise(std::uint8_t before, std::uint8_t byte) noexcept {
    if (byte == 0 || byte == 0xFF) return byte == before ? 0.5 : 3;
    if (byte == before) return 1;
    if (before == '\r' && byte == '\n') return 2;
    if (byte == ' ' || byte == '\r' || byte == '\n') return 3;
    if (is_letter(byte) && is_letter(before)) return 3.5;
    return byte < 0x80 ? 5 : 7;
}

}  // namespace fyke
