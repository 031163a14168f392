#include "daemon/log/escapes.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/app/transfer_decoder.h"
#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

char32_t code_point(Bytes sequence) {
    if (sequence.size() == 1) return sequence[0];
    char32_t point = sequence[0] & (0x7FU >> sequence.size());
    for (const std::uint8_t byte : sequence.subspan(1)) point = point << 6 | (byte & 0x3FU);
    return point;
}

// Controls, and the two separators that some readers take for the end of a line.
bool is_unsafe(char32_t point) {
    return point < 0x20 || (point >= 0x7F && point < 0xA0) || point == 0x2028 || point == 0x2029;
}

bool is_plain(char byte) { return byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\'; }

}  // namespace

// RFC 8259, section 7.
void append_json_string(std::string& out, std::string_view text) {
    out += '"';
    while (true) {
        const std::string_view plain(text.begin(), std::ranges::find_if_not(text, is_plain));
        out += plain;
        text.remove_prefix(plain.size());
        if (text.empty()) break;
        const std::size_t length = utf8_length(text);
        const std::string_view sequence = text.substr(0, length == 0 ? 1 : length);
        const char32_t point = code_point(as_bytes(sequence));
        if (length == 0 || is_unsafe(point)) {
            out += fmt::format("\\u{:04x}", std::uint32_t{point});
        } else {
            if (point == '"' || point == '\\') out += '\\';
            out += sequence;
        }
        text.remove_prefix(sequence.size());
    }
    out += '"';
}

std::string json_string(std::string_view text) {
    std::string quoted;
    append_json_string(quoted, text);
    return quoted;
}

std::string to_base64(std::string_view bytes) {
    constexpr std::string_view alphabet =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    std::string text((bytes.size() + 2) / 3 * 4, '=');
    for (std::size_t at = 0; at < bytes.size(); at += 3) {
        const Bytes group = as_bytes(bytes.substr(at, 3));
        std::uint32_t bits = 0;
        for (std::size_t i = 0; i < 3; ++i) bits = bits << 8 | (i < group.size() ? group[i] : 0U);
        for (std::size_t i = 0; i <= group.size(); ++i)
            text[at / 3 * 4 + i] = alphabet[bits >> (18 - 6 * i) & 63];
    }
    return text;
}

std::string from_base64(std::string_view text) {
    std::string bytes(text.size() + 2, '\0');
    auto* start = reinterpret_cast<std::uint8_t*>(bytes.data());
    const auto* end = TransferDecoder(TransferEncoding::base64).feed(as_bytes(text), start);
    bytes.resize(static_cast<std::size_t>(end - start));
    return bytes;
}

}  // namespace fyke
