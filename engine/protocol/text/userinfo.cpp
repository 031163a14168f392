#include "engine/protocol/text/userinfo.h"

#include <algorithm>
#include <string>

#include "engine/base/text.h"

namespace fyke {

std::string_view password_in(std::string_view authority) noexcept {
    authority = authority.substr(0, find_any(authority, "/?# "));
    const std::size_t colon = authority.find(':'), at = authority.rfind('@');
    return at != npos && colon < at ? authority.substr(colon + 1, at - colon - 1) : "";
}

void add_without_password(std::string_view text, std::size_t start, FieldReader& out) {
    const std::string_view password = password_in(text.substr(std::min(start, text.size())));
    if (password.empty()) return out.add(text);
    std::string masked(text);
    masked.replace(static_cast<std::size_t>(password.data() - text.data()), password.size(), "***");
    out.add(out.arena().copy(as_bytes(masked)));
}

}  // namespace fyke
