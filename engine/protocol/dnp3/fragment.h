// A fragment of DNP3's application layer (IEEE 1815, clause 4): a control byte, a function, in a
// response the internal indications, and then objects behind their headers.
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::dnp3 {

struct Fragment {
    std::uint8_t function() const noexcept { return bytes[1]; }
    bool is_response() const noexcept { return function() > 128; }
    std::size_t header_size() const noexcept { return is_response() ? 4 : 2; }
    bool has_header() const noexcept { return bytes.size() >= 2 && bytes.size() >= header_size(); }

    Bytes objects() const noexcept { return bytes.subspan(header_size()); }

    // Removes an object header and its objects from `rest`, which is what is left of objects(). The
    // result has their group as its high byte and their variation as its low one. Nothing is left
    // after objects of unknown size.
    std::optional<std::uint16_t> take_objects(Bytes& rest) const noexcept;

    Bytes bytes{};
    std::uint16_t source = 0;
    std::uint16_t destination = 0;
};

}  // namespace fyke::dnp3
