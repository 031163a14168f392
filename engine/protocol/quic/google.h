// The hello of Google's QUIC: `CHLO`, a count, an index of tags with the ends of their values, and
// then the values.
#pragma once

#include <optional>
#include <string>

#include "engine/base/bytes.h"

namespace fyke::quic {

// The hello that the bytes start with, if all of it is there.
Bytes google_hello_in(Bytes bytes) noexcept;

// The data of the first frame in a packet that is in the clear, if that is a STREAM frame.
Bytes first_stream_data(Bytes frames) noexcept;

// These take what google_hello_in() gave.
std::optional<Bytes> find_tag(Bytes hello, std::string_view name) noexcept;
std::string tag_names(Bytes hello);  // With hyphens between them.

}  // namespace fyke::quic
