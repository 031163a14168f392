#include "engine/app/percent_decoder.h"

#include <algorithm>
#include <utility>

namespace fyke {
namespace {

std::uint8_t from_hex(std::uint8_t high, std::uint8_t low) noexcept {
    return static_cast<std::uint8_t>(hex_value(high) * 16 + hex_value(low));
}

}  // namespace

std::uint8_t* PercentDecoder::feed(Bytes text, std::uint8_t* out) noexcept {
    out_ = out;
    while (!text.empty()) {
        if (first_.count + utf8_.count + again_.count == 0) {
            const std::size_t plain = std::min(as_text(text).find('%'), text.size());
            out_ = std::copy_n(text.begin(), plain, out_);
            text = text.subspan(plain);
            if (text.empty()) break;
        }
        decode_first(text[0]);
        text = text.subspan(1);
    }
    return out_;
}

std::uint8_t* PercentDecoder::finish(std::uint8_t* out) noexcept {
    out_ = out;
    release_first();
    release_utf8();
    release_again();
    return out_;
}

void PercentDecoder::decode_first(std::uint8_t byte) noexcept {
    if (first_.count == 1 && byte == '%') return release_first();  // "%%" stands for one.
    if (first_.count > 0 && hex_value(byte) < 0) release_first();
    if (first_.count == 2) {
        first_.count = 0;
        decode_utf8(from_hex(first_.bytes[1], byte), true);
    } else if (first_.count == 1 || byte == '%') {
        first_.bytes[first_.count++] = byte;
    } else {
        decode_utf8(byte, false);
    }
}

void PercentDecoder::decode_utf8(std::uint8_t byte, bool was_encoded) noexcept {
    if (!was_encoded || (byte & 0xC0) != 0x80) release_utf8();
    if (utf8_.count == 0) {
        if (!was_encoded || byte < 0xC0 || byte > 0xEF) return decode_again(byte);
    } else if (utf8_.count == 2 || utf8_.bytes[0] < 0xE0) {
        const unsigned high = utf8_.count == 1
                                  ? utf8_.bytes[0] & 0x1FU
                                  : (utf8_.bytes[0] & 0x0FU) << 6 | (utf8_.bytes[1] & 0x3FU);
        utf8_.count = 0;
        return decode_again(static_cast<std::uint8_t>(std::min(high << 6 | (byte & 0x3FU), 0xFFU)));
    }
    utf8_.bytes[utf8_.count++] = byte;
}

void PercentDecoder::decode_again(std::uint8_t byte) noexcept {
    if (hex_value(byte) < 0) release_again();
    if (again_.count == 2) {
        again_.count = 0;
        *out_++ = from_hex(again_.bytes[1], byte);
    } else if (again_.count == 1 || byte == '%') {
        again_.bytes[again_.count++] = byte;
    } else {
        *out_++ = byte;
    }
}

void PercentDecoder::release_first() noexcept {
    const Held held = std::exchange(first_, {});
    for (std::size_t i = 0; i < held.count; ++i) decode_utf8(held.bytes[i], false);
}

void PercentDecoder::release_utf8() noexcept {
    const Held held = std::exchange(utf8_, {});
    for (std::size_t i = 0; i < held.count; ++i) decode_again(held.bytes[i]);
}

void PercentDecoder::release_again() noexcept {
    out_ = std::copy_n(again_.bytes.begin(), std::exchange(again_.count, 0), out_);
}

}  // namespace fyke
