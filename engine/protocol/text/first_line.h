// The first line of a client's stream, which tells the text protocols apart.
#pragma once

#include <string_view>

#include "engine/protocol/protocol.h"

namespace fyke {

struct FirstLine {
    enum class Kind { unfinished, web_request, other };

    // Whatever else `METHOD target VERSION` looks like, it is HTTP if a web server takes it.
    static FirstLine of(const FirstBytes& first) noexcept;

    // For a protocol whose first word a web server would take for a method.
    Likeness if_no_request(bool fits) const noexcept {
        if (kind == Kind::unfinished) return Likeness::maybe;
        return kind == Kind::other && fits ? Likeness::likely : Likeness::no;
    }

    Kind kind = Kind::unfinished;
    std::string_view rest{};  // After a method, with the blank.
};

}  // namespace fyke
