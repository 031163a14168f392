// What the headers of an HTTP/1 message say of its body: where it ends, and how it is encoded
// (RFC 9112, section 6).
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/tally.h"
#include "engine/protocol/text/headers.h"

namespace fyke {

enum class Coding : std::uint8_t { identity, gzip, deflate, brotli, zstd };

struct HttpFraming {
    std::optional<std::uint64_t> length;
    bool chunked = false;
    bool is_disputed = false;  // Lengths differ, or `chunked` is listed and is not the last.
    bool is_odd = false;       // A header that frames the body is not written as it must be.
    std::array<Coding, fixed_limit::content_codings> codings{};  // The last applied comes first.
    bool too_many_codings = false;
    std::string_view content_type;
};

class FramingReader {
public:
    void add(const Header& header) noexcept;  // Any header of the head, in their order.
    HttpFraming finish() noexcept;

private:
    HttpFraming framing_;
    std::string_view transfer_encoding_;
    bool names_chunks_ = false;
};

}  // namespace fyke
