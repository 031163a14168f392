// The fields of SMB. Its pipes also have those of DCE/RPC, and its files those of files.
#pragma once

#include "engine/protocol/message.h"

namespace fyke::smb {

struct Facts {
    std::uint8_t version = 0;  // SMB 3 has the messages of SMB 2.
    Bytes tree{};              // The path that a tree connect asks for.
    Bytes token{};             // Of a session setup.
};

extern const FieldSpec fields[5];

// UTF-16 as Suricata reads it, which is right for ASCII and Latin-1. `room` is as large as `text`.
Bytes without_zeros(Bytes text, std::span<std::uint8_t> room) noexcept;

}  // namespace fyke::smb
