// A head's headers as Suricata lists them.
#pragma once

#include <span>

#include "engine/base/arena.h"
#include "engine/base/byte_store.h"
#include "engine/protocol/text/headers.h"

namespace fyke::http {

// Of HTTP/1. Folds are undone, and the values of a repeated header are joined by `, ` in the place
// of the first. A line without a colon is a value without a name.
std::span<const Header> join_repeated_headers(std::span<const Header> lines, Arena& arena);

// Of HTTP/2, whose names and values may hold any bytes. They are kept with their lengths.
void pack_header(const Header& header, ByteStore& packed);
std::span<const Header> unpack_headers(Bytes packed, Arena& arena);

}  // namespace fyke::http
