// The password of `user:password@host` (RFC 3986, section 3.2.1), which logs show as `***`.
#pragma once

#include <string_view>

#include "engine/protocol/field.h"

namespace fyke {

// A view into `authority`, which may go on past its host. Empty if there is no password.
std::string_view password_in(std::string_view authority) noexcept;

// `text` has an authority from `start` on, unless that is past its end.
void add_without_password(std::string_view text, std::size_t start, FieldReader& out);

}  // namespace fyke
