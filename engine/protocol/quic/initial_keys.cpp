#include "engine/protocol/quic/initial_keys.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>

#include <algorithm>
#include <memory>
#include <string>

namespace fyke::quic {
namespace {

struct Salt {
    std::uint32_t first_version;
    std::uint32_t last_version;
    std::array<std::uint8_t, 20> bytes;
};

constexpr std::array<std::uint8_t, 20> salt_of_1{0x38, 0x76, 0x2C, 0xF7, 0xF5, 0x59, 0x34,
                                                 0xB3, 0x4D, 0x17, 0x9A, 0xE6, 0xA4, 0xC8,
                                                 0x0C, 0xAD, 0xCC, 0xBB, 0x7F, 0x0A};
constexpr std::array<std::uint8_t, 20> salt_of_draft_23{0xC3, 0xEE, 0xF7, 0x12, 0xC7, 0x2E, 0xBB,
                                                        0x5A, 0x11, 0xA7, 0xD2, 0x43, 0x2B, 0xB4,
                                                        0x63, 0x65, 0xBE, 0xF9, 0xF5, 0x02};

constexpr Salt salts[] = {
    {version_1, version_1, salt_of_1},
    {version_2, version_2, {0x0D, 0xED, 0xE3, 0xDE, 0xF7, 0x00, 0xA6, 0xDB, 0x81, 0x93,
                            0x81, 0xBE, 0x6E, 0x26, 0x9D, 0xCB, 0xF9, 0xBD, 0x2E, 0xD9}},
    // Drafts 23 to 34.
    {0xFF000017, 0xFF00001C, salt_of_draft_23},
    {0xFF00001D, 0xFF000020, {0xAF, 0xBF, 0xEC, 0x28, 0x99, 0x93, 0xD2, 0x4C, 0x9E, 0x97,
                              0x86, 0xF1, 0x9C, 0x61, 0x11, 0xE0, 0x43, 0x90, 0xA8, 0x99}},
    {0xFF000021, 0xFF000022, salt_of_1},
    // Meta's mvfst, and Google's Q050.
    {0xFACEB002, 0xFACEB002, salt_of_draft_23},
    {0x51303530, 0x51303530, {0x50, 0x45, 0x74, 0xEF, 0xD0, 0x66, 0xFE, 0x2F, 0x9D, 0x94,
                              0x5C, 0xFC, 0xDB, 0xD3, 0xA7, 0xF0, 0xD3, 0xB5, 0x6B, 0x45}},
};

const Salt* find_salt(std::uint32_t version) noexcept {
    for (const Salt& salt : salts)
        if (version >= salt.first_version && version <= salt.last_version) return &salt;
    return nullptr;
}

using Secret = std::array<std::uint8_t, 32>;
using Block = std::array<std::uint8_t, 16>;
using Cipher = std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)>;
using Mac = std::unique_ptr<EVP_MAC_CTX, decltype(&EVP_MAC_CTX_free)>;

int size_of(Bytes bytes) noexcept { return static_cast<int>(bytes.size()); }

// OpenSSL takes several times as long to look an algorithm up as to run it on one packet. So each
// thread keeps a context for each, and changes only its key. These two give null if they fail.
Cipher make_cipher(const EVP_CIPHER* algorithm) noexcept {
    Cipher cipher(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
    if (cipher && EVP_EncryptInit_ex(cipher.get(), algorithm, nullptr, nullptr, nullptr) != 1)
        cipher.reset();
    return cipher;
}

Mac make_hmac() noexcept {
    const std::unique_ptr<EVP_MAC, decltype(&EVP_MAC_free)> algorithm(
        EVP_MAC_fetch(nullptr, OSSL_MAC_NAME_HMAC, nullptr), EVP_MAC_free);
    Mac mac(algorithm ? EVP_MAC_CTX_new(algorithm.get()) : nullptr, EVP_MAC_CTX_free);
    char digest[] = OSSL_DIGEST_NAME_SHA2_256;
    const std::array settings{OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest, 0),
                              OSSL_PARAM_construct_end()};
    if (mac && EVP_MAC_CTX_set_params(mac.get(), settings.data()) != 1) mac.reset();
    return mac;
}

// An empty `key` stands for the one before, which saves half of the work.
Secret hmac(Bytes key, Bytes text) noexcept {
    thread_local const Mac mac = make_hmac();
    Secret result{};
    if (mac && EVP_MAC_init(mac.get(), key.data(), key.size(), nullptr) == 1 &&
        EVP_MAC_update(mac.get(), text.data(), text.size()) == 1)
        EVP_MAC_final(mac.get(), result.data(), nullptr, result.size());
    return result;
}

// HKDF-Expand-Label (RFC 8446, section 7.1), which up to 32 bytes is one HMAC.
template <std::size_t size>
std::array<std::uint8_t, size> expand(Bytes secret, const std::string& label) {
    std::string info{0, static_cast<char>(size), static_cast<char>(6 + label.size())};
    info.append("tls13 ").append(label).append({0, 1});
    std::array<std::uint8_t, size> result{};
    std::copy_n(hmac(secret, as_bytes(info)).begin(), size, result.begin());
    return result;
}

Block header_mask(const InitialKeys& keys, Bytes sample) noexcept {
    thread_local const Cipher ecb = make_cipher(EVP_aes_128_ecb());
    Block mask{};
    int size = 0;
    if (ecb &&
        EVP_EncryptInit_ex(ecb.get(), nullptr, nullptr, keys.header_key.data(), nullptr) == 1)
        EVP_EncryptUpdate(ecb.get(), mask.data(), &size, sample.data(), size_of(sample));
    return mask;
}

// RFC 9000, appendix A.3.
std::uint64_t full_number(std::uint64_t truncated, std::size_t size, std::uint64_t next) noexcept {
    const std::uint64_t window = std::uint64_t{1} << (8 * size);
    const std::uint64_t number = (next & ~(window - 1)) | truncated;
    if (number + window / 2 <= next) return number + window;
    return number > next + window / 2 && number >= window ? number - window : number;
}

bool open_payload(const InitialKeys& keys, std::uint64_t number, Bytes header, Bytes sealed,
                  std::uint8_t* plain) noexcept {
    thread_local const Cipher gcm = make_cipher(EVP_aes_128_gcm());
    EVP_CIPHER_CTX* const cipher = gcm.get();
    auto nonce = keys.iv;
    for (std::size_t i = 0; i < 8; ++i)
        nonce[nonce.size() - 1 - i] ^= static_cast<std::uint8_t>(number >> (8 * i));
    Block tag{};
    std::ranges::copy(sealed.last(tag.size()), tag.begin());
    sealed = sealed.first(sealed.size() - tag.size());
    int size = 0;
    return cipher != nullptr &&
           EVP_DecryptInit_ex(cipher, nullptr, nullptr, keys.key.data(), nonce.data()) == 1 &&
           EVP_DecryptUpdate(cipher, nullptr, &size, header.data(), size_of(header)) == 1 &&
           EVP_DecryptUpdate(cipher, plain, &size, sealed.data(), size_of(sealed)) == 1 &&
           EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_GCM_SET_TAG, size_of(tag), tag.data()) == 1 &&
           EVP_DecryptFinal_ex(cipher, plain + size, &size) == 1;
}

}  // namespace

bool can_decrypt(std::uint32_t version) noexcept { return find_salt(version) != nullptr; }

InitialKeys derive_initial_keys(std::uint32_t version, Bytes connection_id, Direction direction) {
    const Secret secret = expand<32>(hmac(find_salt(version)->bytes, connection_id),
                                     direction == Direction::to_server ? "client in" : "server in");
    const std::string prefix = version == version_2 ? "quicv2 " : "quic ";
    return {version, expand<16>(secret, prefix + "key"), expand<12>({}, prefix + "iv"),
            expand<16>({}, prefix + "hp")};
}

std::optional<Bytes> decrypt(const LongPacket& packet, const InitialKeys& keys,
                             std::uint64_t& next_number, ByteStore& room) {
    constexpr std::size_t longest_number = 4, block_size = sizeof(Block);
    if (packet.payload.size() < longest_number + block_size) return std::nullopt;
    const Block mask = header_mask(keys, packet.payload.subspan(longest_number, block_size));

    std::uint8_t* const plain = room.room(packet.header.size() + packet.payload.size());
    std::uint8_t* end = copy_bytes(packet.header, plain);
    plain[0] ^= static_cast<std::uint8_t>(mask[0] & 0x0F);
    const std::size_t number_size = 1U + (plain[0] & 3U);
    std::uint64_t number = 0;
    for (std::size_t i = 0; i < number_size; ++i) {
        *end = static_cast<std::uint8_t>(packet.payload[i] ^ mask[1 + i]);
        number = number << 8 | *end++;
    }
    number = full_number(number, number_size, next_number);

    const Bytes sealed = packet.payload.subspan(number_size);
    if (!open_payload(keys, number, Bytes(plain, end), sealed, end)) return std::nullopt;
    next_number = std::max(next_number, number + 1);
    return Bytes(end, sealed.size() - block_size);
}

}  // namespace fyke::quic
