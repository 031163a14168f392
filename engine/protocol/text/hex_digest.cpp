#include "engine/protocol/text/hex_digest.h"

#include <openssl/evp.h>

#include <array>

namespace fyke {
namespace {

std::string digest_text(const EVP_MD* kind, Bytes bytes, std::string_view separator = {}) {
    std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest{};
    unsigned size = 0;
    EVP_Digest(bytes.data(), bytes.size(), digest.data(), &size, kind, nullptr);
    return hex_text(Bytes(digest).first(size), separator);
}

}  // namespace

std::string hex_text(Bytes bytes, std::string_view separator) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    text.reserve(bytes.size() * (2 + separator.size()));
    for (const std::uint8_t byte : bytes) {
        if (!text.empty()) text += separator;
        text += digits[byte >> 4];
        text += digits[byte & 15];
    }
    return text;
}

std::string uuid_text(Bytes bytes) {
    std::string text = hex_text(bytes);
    for (const std::size_t at : {20U, 16U, 12U, 8U}) text.insert(at, 1, '-');
    return text;
}

std::string md5_text(Bytes bytes) { return digest_text(EVP_md5(), bytes); }

std::string sha1_text(Bytes bytes, std::string_view separator) {
    return digest_text(EVP_sha1(), bytes, separator);
}

std::string sha256_text(Bytes bytes) { return digest_text(EVP_sha256(), bytes); }

}  // namespace fyke
