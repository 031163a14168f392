#include "engine/protocol/mime/transfer_decoder.h"

#include <algorithm>
#include <array>

namespace fyke {
namespace {

constexpr std::uint8_t not_base64 = 0xFF;

constexpr auto base64_values = [] {
    std::array<std::uint8_t, 256> values{};
    values.fill(not_base64);
    std::uint8_t value = 0;
    for (const char digit :
         std::string_view("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"))
        values[static_cast<std::uint8_t>(digit)] = value++;
    return values;
}();

// Four digits at a time, for as long as nothing else comes between them.
std::uint8_t* base64_groups(Bytes text, std::size_t& at, std::uint8_t* out) noexcept {
    for (; at + 4 <= text.size(); at += 4) {
        const unsigned a = base64_values[text[at]], b = base64_values[text[at + 1]],
                       c = base64_values[text[at + 2]], d = base64_values[text[at + 3]];
        if ((a | b | c | d) == not_base64) break;
        *out++ = static_cast<std::uint8_t>(a << 2 | b >> 4);
        *out++ = static_cast<std::uint8_t>(b << 4 | c >> 2);
        *out++ = static_cast<std::uint8_t>(c << 6 | d);
    }
    return out;
}

}  // namespace

[[gnu::flatten]] std::uint8_t* TransferDecoder::feed(Bytes text, std::uint8_t* out) noexcept {
    // Writing through `out` might change this object, but not a copy, which so stays in registers.
    TransferDecoder self = *this;
    switch (encoding_) {
        case TransferEncoding::none: return std::copy(text.begin(), text.end(), out);
        case TransferEncoding::base64:
            for (std::size_t at = 0; at < text.size(); ++at) {
                if (self.count_ == 0) out = base64_groups(text, at, out);
                if (at < text.size()) out = self.base64(text[at], out);
            }
            break;
        case TransferEncoding::quoted_printable:
            for (const std::uint8_t byte : text) out = self.quoted_printable(byte, out);
            break;
        case TransferEncoding::uuencode:
            for (const std::uint8_t byte : text) out = self.uuencode(byte, out);
            break;
    }
    *this = self;
    return out;
}

std::uint8_t* TransferDecoder::add_six_bits(unsigned bits, std::uint8_t* out) noexcept {
    held_ = held_ << 6 | bits;
    count_ += 6;
    if (count_ < 8) return out;
    count_ -= 8;
    *out = static_cast<std::uint8_t>(held_ >> count_);
    return out + 1;
}

// RFC 2045, section 6.8: bytes outside the alphabet are ignored.
std::uint8_t* TransferDecoder::base64(std::uint8_t byte, std::uint8_t* out) noexcept {
    if (base64_values[byte] != not_base64) return add_six_bits(base64_values[byte], out);
    if (byte == '=') count_ = 0;
    return out;
}

// RFC 2045, section 6.7. An equals sign at the end of a line joins it to the next.
std::uint8_t* TransferDecoder::quoted_printable(std::uint8_t byte, std::uint8_t* out) noexcept {
    const int digit = count_ == 0 ? -1 : hex_value(byte);
    if (count_ == 1 && (byte == '\r' || byte == '\n')) {
        count_ = byte == '\r' ? 1 : 0;
        return out;
    }
    if (count_ == 1 && digit >= 0) {
        held_ = byte;
        count_ = 2;
        return out;
    }
    if (count_ == 2 && digit >= 0) {
        count_ = 0;
        *out = static_cast<std::uint8_t>(hex_value(static_cast<std::uint8_t>(held_)) * 16 + digit);
        return out + 1;
    }
    if (count_ >= 1) *out++ = '=';
    if (count_ == 2) *out++ = static_cast<std::uint8_t>(held_);
    count_ = byte == '=' ? 1 : 0;
    if (byte != '=') *out++ = byte;
    return out;
}

// A line starts with its length. Those of "begin" and "end" start with no possible length.
std::uint8_t* TransferDecoder::uuencode(std::uint8_t byte, std::uint8_t* out) noexcept {
    const unsigned bits = (byte - 0x20U) & 0x3F;
    if (byte == '\n') {
        line_left_ = -1;
        count_ = 0;
    } else if (line_left_ < 0) {
        line_left_ = byte > ' ' && byte < '`' ? static_cast<int>(bits) : 0;
    } else if (line_left_ > 0 && byte != '\r') {
        std::uint8_t* end = add_six_bits(bits, out);
        line_left_ -= static_cast<int>(end - out);
        return end;
    }
    return out;
}

}  // namespace fyke
