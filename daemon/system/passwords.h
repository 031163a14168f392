// Keeps passwords out of messages. Text that fyke could not make sense of is quoted back to the
// user, and may be a Redis address or a password in the wrong place.
#pragma once

#include <string>
#include <string_view>

namespace fyke {

inline constexpr std::string_view hidden_text = "***";

// Hides the login in SCHEME://LOGIN@HOST and in USER:PASSWORD@HOST, and the value of a URL's
// parameter or a flag that is named like a password. `text` is one line.
std::string without_passwords(std::string_view text);

}  // namespace fyke
