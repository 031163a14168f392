// The encodings that carry binary data as text, decoded from input that is cut anywhere.
#pragma once

#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

enum class TransferEncoding : std::uint8_t { none, base64, quoted_printable, uuencode };

class TransferDecoder {
public:
    explicit TransferDecoder(TransferEncoding encoding = TransferEncoding::none) noexcept
        : encoding_(encoding) {}

    // `out` has room for the text and two bytes more. Returns the new end of the output.
    std::uint8_t* feed(Bytes text, std::uint8_t* out) noexcept;

private:
    std::uint8_t* add_six_bits(unsigned bits, std::uint8_t* out) noexcept;
    std::uint8_t* base64(std::uint8_t byte, std::uint8_t* out) noexcept;
    std::uint8_t* quoted_printable(std::uint8_t byte, std::uint8_t* out) noexcept;
    std::uint8_t* uuencode(std::uint8_t byte, std::uint8_t* out) noexcept;

    TransferEncoding encoding_;
    unsigned held_ = 0;   // Bits not yet given out; or the first digit of an escape.
    unsigned count_ = 0;  // How many bits; or how many bytes of an escape.
    int line_left_ = -1;  // Bytes that a uuencoded line has yet to give, or -1 at its start.
};

}  // namespace fyke
