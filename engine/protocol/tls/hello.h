// A ClientHello or ServerHello (RFC 8446, section 4.1), as TLS and QUIC carry it.
#pragma once

#include <string>

#include "engine/protocol/tls/wire_reader.h"

namespace fyke::tls {

inline constexpr std::size_t message_header_size = 4;

namespace message_type {
inline constexpr std::uint8_t client_hello = 1, server_hello = 2, certificate = 11,
                              server_key_exchange = 12, client_key_exchange = 16;
}

// With its header, which `start` must hold.
inline std::size_t message_size(Bytes start) noexcept {
    return message_header_size + (be32(start, 0) & 0xFFFFFF);
}

inline std::uint8_t hello_type(Direction direction) noexcept {
    return direction == Direction::to_server ? message_type::client_hello
                                             : message_type::server_hello;
}

// It borrows from its message. A malformed one has the parts before the fault.
struct Hello {
    bool is_clients = false;
    bool is_whole = false;  // All of its extensions were found, so it has fingerprints.
    bool is_malformed = false;
    std::uint16_t legacy_version = 0;
    std::uint16_t version = 0;  // The one that the client prefers, or that the server has chosen.
    Bytes random{};
    Bytes ciphers{};
    Bytes extensions{};
    Bytes server_name{};

    // These are the lists in their extensions, without their lengths.
    Bytes versions{};
    Bytes groups{};
    Bytes point_formats{};
    Bytes signature_algorithms{};
    Bytes protocols{};  // ALPN.

    bool asks_for_retry() const noexcept;  // It is a HelloRetryRequest.
};

// `message` holds at least its header.
Hello decode_hello(Bytes message) noexcept;

// RFC 8701: a value that means nothing, sent to keep receivers tolerant.
constexpr bool is_grease(std::uint16_t value) noexcept {
    return (value & 0x0F0F) == 0x0A0A && value >> 8 == (value & 0xFF);
}

// JA3 for a client's hello, and JA3S for a server's.
std::string ja3_string(const Hello& hello);

// Of a client's hello.
std::string ja4(const Hello& hello, bool is_quic);

}  // namespace fyke::tls
