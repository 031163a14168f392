// Ways to carry any bytes as text: base64, and JSON's strings.
#pragma once

#include <string>
#include <string_view>

#include "daemon/system/json.h"

namespace fyke {

// RFC 4648, section 4. Decoding passes over what is not of the alphabet.
std::string to_base64(std::string_view bytes);
std::string from_base64(std::string_view text);

}  // namespace fyke
