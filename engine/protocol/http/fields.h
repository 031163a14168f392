// The fields of HTTP, which are read from an HttpMessage.
#pragma once

#include <array>

#include "engine/protocol/field.h"

namespace fyke::http {

// First come those that only HTTP/1 has, then those that it shares, and then HTTP/2's own.
inline constexpr std::size_t http1_only = 1, shared_by_both = 86, http2_only = 8, of_frames = 6;
extern const std::array<FieldSpec, http1_only + shared_by_both + http2_only> all_fields;

inline constexpr auto http1_fields = std::span(all_fields).first(http1_only + shared_by_both);
inline constexpr auto http2_fields = std::span(all_fields).subspan(http1_only);
inline constexpr auto frame_fields = http2_fields.last(of_frames);

// The parser looks for odd escapes in these.
extern const FieldSpec& uri_field;
extern const FieldSpec& path_field;

}  // namespace fyke::http
