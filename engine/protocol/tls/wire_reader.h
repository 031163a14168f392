// Reads the numbers and vectors that TLS (RFC 8446, section 3), QUIC and SSH are made of. Past the
// end it gives what there is and remembers the fault, so that a decoder needs only one check.
#pragma once

#include "engine/protocol/parser.h"

namespace fyke::tls {

class WireReader {
public:
    explicit WireReader(Bytes bytes) noexcept : rest_(bytes) {}

    Bytes take(std::uint64_t count) noexcept {
        is_cut_short_ |= count > rest_.size();
        return take_front(rest_, count);
    }

    // Big-endian, of up to 8 bytes.
    std::uint64_t number(std::size_t size) noexcept {
        std::uint64_t value = 0;
        for (const std::uint8_t byte : take(size)) value = value << 8 | byte;
        return value;
    }
    std::uint16_t number16() noexcept { return static_cast<std::uint16_t>(number(2)); }

    // Bytes behind their length.
    Bytes vector(std::size_t length_size) noexcept { return take(number(length_size)); }

    // RFC 9000, section 16.
    std::uint64_t varint() noexcept {
        const std::uint64_t first = number(1);
        const std::size_t more = (std::size_t{1} << (first >> 6)) - 1;
        return (first & 0x3F) << (8 * more) | number(more);
    }

    Bytes rest() const noexcept { return rest_; }
    bool empty() const noexcept { return rest_.empty(); }
    bool is_cut_short() const noexcept { return is_cut_short_; }

private:
    Bytes rest_;
    bool is_cut_short_ = false;
};

}  // namespace fyke::tls
