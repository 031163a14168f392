#include "engine/protocol/http/percent_decoder.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace fyke {
namespace {

std::uint8_t from_hex(std::uint8_t high, std::uint8_t low) noexcept {
    return static_cast<std::uint8_t>(hex_value(high) * 16 + hex_value(low));
}

// In linear time, where decoding again and again would not be.
std::uint8_t* decode_wholly(Bytes text, std::uint8_t* out) noexcept {
    const std::uint8_t* const start = out;
    for (const std::uint8_t byte : text) {
        *out++ = byte;
        while (out - start >= 3 && out[-3] == '%' && hex_value(out[-2]) >= 0 &&
               hex_value(out[-1]) >= 0) {
            out[-3] = from_hex(out[-2], out[-1]);
            out -= 2;
        }
    }
    return out;
}

}  // namespace

std::uint8_t* percent_decode(Bytes text, std::uint8_t* out, Decodings times) noexcept {
    if (times == Decodings::all) text = {out, decode_wholly(text, out)};
    for (const Decodings more : {Decodings::three, Decodings::four})
        if (times >= more && times != Decodings::all)
            text = {out, percent_decode(text, out, Decodings::one)};
    PercentDecoder decoder(times == Decodings::one);
    return decoder.finish(decoder.feed(text, out));
}

bool has_escape(Bytes bytes, std::string_view mark) noexcept {
    const std::string_view text = as_text(bytes);
    for (std::size_t at = text.find(mark); at != std::string_view::npos;
         at = text.find(mark, at + 1)) {
        const Bytes digits = bytes.subspan(at + mark.size());
        if (digits.size() >= 2 && hex_value(digits[0]) >= 0 && hex_value(digits[1]) >= 0)
            return true;
    }
    return false;
}

bool may_decode_otherwise(std::string_view text) noexcept {
    for (std::size_t at = text.find('%'); at != std::string_view::npos;
         at = text.find('%', at + 1)) {
        const Bytes digits = as_bytes(text.substr(at + 1));
        if (digits.size() < 2 || hex_value(digits[0]) < 0 || hex_value(digits[1]) < 0) return true;
        const std::uint8_t byte = from_hex(digits[0], digits[1]);
        if (byte == '%' || byte == '+' || byte >= 0xC0) return true;
    }
    return false;
}

std::uint8_t* PercentDecoder::feed(Bytes text, std::uint8_t* out) noexcept {
    out_ = out;
    while (!text.empty()) {
        if (first_.count + utf8_.count + again_.count == 0) {
            const std::size_t plain = std::min(as_text(text).find('%'), text.size());
            std::memmove(out_, text.data(), plain);
            out_ += plain;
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
    if (first_.count == 1 && byte == '%' && !only_once_) {  // "%%" stands for one.
        has_gone_further_ = true;
        return release_first();
    }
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
    if (only_once_) {
        *out_++ = byte;
        return;
    }
    if (!was_encoded || (byte & 0xC0) != 0x80) release_utf8();
    if (utf8_.count == 0) {
        if (!was_encoded || byte < 0xC0 || byte > 0xEF) return decode_again(byte);
    } else if (utf8_.count == 2 || utf8_.bytes[0] < 0xE0) {
        const unsigned high = utf8_.count == 1
                                  ? utf8_.bytes[0] & 0x1FU
                                  : (utf8_.bytes[0] & 0x0FU) << 6 | (utf8_.bytes[1] & 0x3FU);
        utf8_.count = 0;
        has_gone_further_ = true;
        return decode_again(static_cast<std::uint8_t>(std::min(high << 6 | (byte & 0x3FU), 0xFFU)));
    }
    utf8_.bytes[utf8_.count++] = byte;
}

void PercentDecoder::decode_again(std::uint8_t byte) noexcept {
    if (hex_value(byte) < 0) release_again();
    if (again_.count == 2) {
        again_.count = 0;
        has_gone_further_ = true;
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
