// The protection of Initial packets (RFC 9001, section 5), whose keys anyone can work out from the
// first connection ID that the client chose.
#pragma once

#include <array>

#include "engine/base/byte_store.h"
#include "engine/flow/direction.h"
#include "engine/protocol/quic/header.h"

namespace fyke::quic {

struct InitialKeys {
    std::uint32_t version = 0;
    std::array<std::uint8_t, 16> key{};
    std::array<std::uint8_t, 12> iv{};
    std::array<std::uint8_t, 16> header_key{};
};

bool can_decrypt(std::uint32_t version) noexcept;

// For a version that can be decrypted.
InitialKeys derive_initial_keys(std::uint32_t version, Bytes connection_id, Direction direction);

// The packet's frames, which lie in `room`; or none if these are not its keys. `next_number` is one
// more than the highest packet number so far, and is kept so.
std::optional<Bytes> decrypt(const LongPacket& packet, const InitialKeys& keys,
                             std::uint64_t& next_number, ByteStore& room);

}  // namespace fyke::quic
