// Ways to carry any bytes as text.
#pragma once

#include <string>
#include <string_view>

namespace fyke {

// In quotes, as valid UTF-8 with no control character. A byte that is not UTF-8 is read as
// Latin-1, as in old rule files.
void append_json_string(std::string& out, std::string_view text);
std::string json_string(std::string_view text);

// RFC 4648, section 4. Decoding passes over what is not of the alphabet.
std::string to_base64(std::string_view bytes);
std::string from_base64(std::string_view text);

}  // namespace fyke
