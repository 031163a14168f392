// The long headers of QUIC (RFC 9000, section 17.2, and RFC 9369), and those of Google's versions.
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::quic {

inline constexpr std::uint32_t version_1 = 1, version_2 = 0x6B3343CF;

// Q039 is 39. 0 for a version that is not Google's.
constexpr unsigned google_number(std::uint32_t version) noexcept {
    const auto tens = static_cast<std::uint8_t>(version >> 8);
    const auto ones = static_cast<std::uint8_t>(version);
    if (version >> 16 != ('Q' << 8 | '0') || !is_digit(tens) || !is_digit(ones)) return 0;
    return (tens - 0x30U) * 10 + (ones - 0x30U);
}

// Its hello is not encrypted.
constexpr bool is_in_the_clear(std::uint32_t version) noexcept {
    return google_number(version) > 0 && google_number(version) <= 46;
}

// It borrows from the datagram.
struct LongPacket {
    std::uint32_t version = 0;
    bool is_initial = false;
    Bytes destination{};  // The connection ID.
    Bytes header{};       // Up to the packet number, or in the clear up to the frames.
    Bytes payload{};
};

// Whether the bytes start like a packet that has a version.
bool has_long_header(Bytes datagram) noexcept;

// Takes one such packet from the front. None if it is cut short.
std::optional<LongPacket> take_long_packet(Bytes& datagram) noexcept;

}  // namespace fyke::quic
