// The handshakes of TLS, QUIC and SSH, for tests.
#pragma once

#include <openssl/evp.h>

#include <memory>
#include <string>
#include <vector>

#include "engine/protocol/quic/initial_keys.h"
#include "tests/support/frames.h"

namespace fyke::testing::shake {

inline std::string sized(int length_size, const std::string& bytes) {
    return big(bytes.size(), length_size) + bytes;
}

inline std::string extension(std::uint16_t type, const std::string& content) {
    return big(type, 2) + sized(2, content);
}

inline std::string message(std::uint8_t type, const std::string& body) {
    return big(type, 1) + sized(3, body);
}

// It prefers TLS 1.3, and has GREASE in each list.
inline std::string client_hello(const std::string& name, const std::string& more_extensions = "") {
    const std::string extensions =
        extension(0x1A1A, "") + extension(0, sized(2, hex("00") + sized(2, name))) +
        extension(11, hex("01 00")) + extension(10, hex("0006 2a2a 001d 0017")) +
        extension(13, hex("0004 0804 0403")) +
        extension(16, sized(2, sized(1, "h2") + sized(1, "http/1.1"))) +
        extension(43, hex("06 3a3a 0304 0303")) + more_extensions;
    return message(1, hex("0303") + "TIME" + std::string(28, 'c') +
                          hex("00 0006 0a0a c02f 1301 0100") + sized(2, extensions));
}

inline std::string server_hello(const std::string& extensions = extension(0xFF01, hex("00")),
                                const std::string& random = std::string(32, 's')) {
    return message(2, hex("0303") + random + hex("00 c02f 00") + sized(2, extensions));
}

inline std::string retry_request() {
    return server_hello(extension(43, hex("0304")),
                        hex("cf21ad74e59a6111be1d8c021e65b891c2a211167abb8c5e079e09e2c8a8339c"));
}

// Handshake messages, in records of at most `size` bytes.
inline std::string records(const std::string& messages, std::size_t size = 16384) {
    std::string all;
    for (std::size_t at = 0; at < messages.size(); at += size)
        all += hex("16 0301") + sized(2, messages.substr(at, size));
    return all;
}

inline std::string change_cipher() { return hex("14 0303 0001 01"); }

inline std::string der(std::uint8_t identifier, const std::string& content) {
    const std::size_t size = content.size();
    return big(identifier, 1) +
           (size < 128   ? big(size, 1)
            : size < 256 ? big(0x8100 + size, 2)
                         : big(0x820000 + size, 3)) +
           content;
}

inline std::string attribute(const std::string& type, const std::string& value,
                             std::uint8_t kind = 0x0C) {
    return der(0x30, der(6, hex(type)) + der(kind, value));
}

inline std::string common_name(const std::string& name) {
    return der(0x31, attribute("550403", name));
}

// It starts on the first of March 2020, and its issuer is `C=US, O=Test CA`.
inline std::string certificate(const std::string& subject,
                               const std::string& not_after = "20300101000000Z") {
    const std::string algorithm = der(0x30, der(6, hex("2b6570")));
    const std::string names = der(0x82, "alt.example") + der(0x87, hex("c0000201"));
    const std::string parts =
        der(0xA0, hex("020102")) + der(2, hex("00ab0c")) + algorithm +
        der(0x30, der(0x31, attribute("550406", "US", 0x13)) +
                      der(0x31, attribute("55040a", "Test CA"))) +
        der(0x30, der(0x17, "200301120000Z") + der(0x18, not_after)) + der(0x30, subject) +
        der(0x30, algorithm + der(3, std::string(33, '\0'))) +
        der(0xA3, der(0x30, der(0x30, der(6, hex("551d11")) + der(4, der(0x30, names)))));
    return der(0x30, der(0x30, parts) + algorithm + der(3, std::string(65, '\0')));
}

inline std::string chain(const std::vector<std::string>& certificates) {
    std::string list;
    for (const std::string& each : certificates) list += sized(3, each);
    return message(11, sized(3, list));
}

inline std::string varint(std::uint64_t number) { return big(0x80000000 | number, 4); }

inline std::string crypto(std::size_t offset, const std::string& data) {
    return hex("06") + varint(offset) + varint(data.size()) + data;
}

struct Initial {
    std::uint32_t version = quic::version_1;
    std::string id = "first id";  // Its keys come from this.
    Direction direction = Direction::to_server;
    std::uint8_t number = 0;

    std::string with(std::string frames) const {
        const auto keys = quic::derive_initial_keys(version, as_bytes(id), direction);
        const auto bytes_of = [](std::string& text) {
            return reinterpret_cast<std::uint8_t*>(text.data());
        };
        frames.append(3, '\0');
        std::string header = big(version == quic::version_2 ? 0xD0 : 0xC0, 1) + big(version, 4) +
                             sized(1, direction == Direction::to_server ? id : "") + hex("00 00") +
                             varint(1 + frames.size() + 16) + big(number, 1);
        auto nonce = keys.iv;
        nonce.back() ^= number;
        const std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> cipher(
            EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
        std::string tag(16, '\0'), mask(16, '\0');
        int size = 0;
        EVP_EncryptInit(cipher.get(), EVP_aes_128_gcm(), keys.key.data(), nonce.data());
        EVP_EncryptUpdate(cipher.get(), nullptr, &size, bytes_of(header),
                          static_cast<int>(header.size()));
        EVP_EncryptUpdate(cipher.get(), bytes_of(frames), &size, bytes_of(frames),
                          static_cast<int>(frames.size()));
        EVP_EncryptFinal_ex(cipher.get(), bytes_of(tag), &size);
        EVP_CIPHER_CTX_ctrl(cipher.get(), EVP_CTRL_GCM_GET_TAG, 16, tag.data());
        frames += tag;
        EVP_EncryptInit(cipher.get(), EVP_aes_128_ecb(), keys.header_key.data(), nullptr);
        EVP_EncryptUpdate(cipher.get(), bytes_of(mask), &size, bytes_of(frames) + 3, 16);
        header.front() = static_cast<char>(header.front() ^ (mask[0] & 0x0F));
        header.back() = static_cast<char>(header.back() ^ mask[1]);
        return header + frames;
    }
};

// A packet of Q046 with the tags SNI and UAID.
inline std::string google_hello(const std::string& name, const std::string& agent) {
    const std::string hello = "CHLO" + hex("0200 0000 534e4900") + little(name.size(), 4) + "UAID" +
                              little(name.size() + agent.size(), 4) + name + agent;
    return hex("c3") + "Q046" + hex("50") + "first id" + big(1, 4) + std::string(12, 'h') +
           hex("a0 01") + sized(2, hello);
}

inline std::string ssh_packet(const std::string& payload) {
    return sized(4, hex("04") + payload + hex("00000000"));
}

// Each list of a pair ends in `-up` or `-down`.
inline std::string ssh_offer(const std::string& key_exchange) {
    std::string lists = sized(4, key_exchange) + sized(4, "ssh-ed25519");
    for (const std::string name : {"aes", "hmac", "zlib", "en"})
        lists += sized(4, name + "-up") + sized(4, name + "-down");
    return ssh_packet(hex("14") + std::string(16, 'c') + lists + std::string(5, '\0'));
}

}  // namespace fyke::testing::shake
