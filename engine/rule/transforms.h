// Suricata's transforms of a buffer. Those that can take it in pieces do, and so work on a body of
// any length.
#pragma once

#include <string>

#include "engine/match/pcre.h"
#include "engine/protocol/field.h"

namespace fyke::transform {

// Each of these is a Transform's `feed`.
using Feed = std::uint8_t*(Bytes piece, bool is_last, TransformState& state, std::uint8_t* out);
Feed dotprefix, lowercase, uppercase, strip_whitespace, compress_whitespace, url_decode,
    header_lowercase, strip_pseudo_headers;

// And each of these an `apply`.
using Apply = Bytes(Bytes bytes, FieldReader& reader);
Apply md5, sha1, sha256, domain, tld;

Transform exclusive_or(const std::string& key);

// A buffer in which the regex finds nothing stays as it is.
Transform first_group(const std::string& text, const Pcre& regex);

// At a byte outside the alphabet, these stop, pass over it, and leave nothing.
enum class Base64Mode : std::uint8_t { rfc4648, rfc2045, strict };

// `size` is 0 for all.
Transform from_base64(std::uint32_t offset, std::uint32_t size, Base64Mode mode);

}  // namespace fyke::transform
