// A request target (RFC 9112, section 3.2) in its parts: raw, decoded and normalised.
#pragma once

#include <string_view>

#include "engine/app/fields.h"
#include "engine/app/percent_decoder.h"

namespace fyke {

// The most that set_uri_fields() appends to the store for a target of this length.
constexpr std::size_t uri_room(std::size_t length) noexcept { return 2 * length + 8; }

// `target` is not empty. Of the decoded forms, only those in `wanted` are made.
void set_uri_fields(std::string_view method, std::string_view target, BufferSet wanted,
                    Fields& fields, ByteStore& store);

// Sets the decoded forms as another reading has them. A target with no path is taken for one.
void set_other_uri_fields(const Fields& usual, Decodings times, Fields& fields, ByteStore& store);

}  // namespace fyke
