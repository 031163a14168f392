#include "daemon/log/escapes.h"

#include "engine/base/bytes.h"
#include "engine/protocol/mime/transfer_decoder.h"

namespace fyke {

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
