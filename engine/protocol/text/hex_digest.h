// Hashes of short texts, and hexadecimal, as fingerprints are written.
#pragma once

#include <string>

#include "engine/base/bytes.h"

namespace fyke {

// In lower case, with `separator` between the bytes.
std::string hex_text(Bytes bytes, std::string_view separator = {});

// Of 16 bytes, in their order.
std::string uuid_text(Bytes bytes);

std::string md5_text(Bytes bytes);
std::string sha1_text(Bytes bytes, std::string_view separator);
std::string sha256_text(Bytes bytes);

}  // namespace fyke
