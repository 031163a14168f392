// A request target (RFC 9112, section 3.2) in its parts: raw, decoded and normalised.
#pragma once

#include <optional>
#include <string_view>

#include "engine/protocol/field.h"

namespace fyke {

enum class UriPart : std::uint8_t { whole, scheme, host, port, path, query, fragment };

enum class UriForm : std::uint8_t {
    raw,
    decoded,     // Without its percent-encoding,
    normalised,  // and also without `.`, `..` and `//` in its path.
};

struct RequestTarget {
    // `text` is not empty.
    RequestTarget(std::string_view method, std::string_view text) noexcept;

    // Adds the part in each of its readings, if the target has it.
    void read(UriPart part, UriForm form, FieldReader& out) const;

    std::string_view whole;
    bool has_path = false;  // If not, a lenient server may take all of it for one.
    std::optional<std::string_view> scheme, host, port;
    std::string_view path;
    std::optional<std::string_view> query, fragment;
};

}  // namespace fyke
