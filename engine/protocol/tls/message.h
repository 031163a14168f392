// What the fields of TLS and QUIC are read from.
#pragma once

#include <array>

#include "engine/base/time.h"
#include "engine/protocol/message.h"
#include "engine/protocol/tls/certificate.h"
#include "engine/protocol/tls/hello.h"

namespace fyke::tls {

namespace state_bit {
inline constexpr std::uint32_t client_hello = 1, server_hello = 2, client_key_exchange = 4,
                               server_key_exchange = 8, unknown = 16;
}

namespace version_bit {
inline constexpr std::uint32_t ssl2 = 1, ssl3 = 2, tls1_0 = 4, tls1_1 = 8, tls1_2 = 16;
}

// The `state_bit` of a handshake message, if it has one.
constexpr std::uint32_t state_of_message(std::uint8_t type) noexcept {
    switch (type) {
        case message_type::client_hello: return state_bit::client_hello;
        case message_type::server_hello: return state_bit::server_hello;
        case message_type::server_key_exchange: return state_bit::server_key_exchange;
        case message_type::client_key_exchange: return state_bit::client_key_exchange;
        default: return 0;
    }
}

// A copy of a hello, which the later messages of its side share.
class KeptHello final : public Message {
public:
    KeptHello(Pool& pool, Bytes message, bool is_quic)
        : Message(pool), hello(decode_hello(keep(message))), is_quic_(is_quic) {}

    // Each is worked out once. JA3 is JA3S for a server's hello.
    Bytes ja3_string() const;
    Bytes ja3_hash() const;
    Bytes ja4() const;

    const Hello hello;

private:
    bool is_quic_;
    mutable Bytes ja3_string_, ja3_hash_, ja4_;
};

// The list in a Certificate message.
struct Chain {
    Bytes list{};  // Up to the last certificate that is whole.
    Certificate first{};
    bool is_malformed = false;
    Time seen_at{};
};

Chain decode_chain(Bytes message) noexcept;

// What one side has said so far.
struct Said {
    bool is_clients = false;
    std::uint16_t version = 0;
    std::uint32_t state = 0;
    MessageRef<const KeptHello> hello{};
    MessageRef<const KeptHello> first_hello{};  // It gives the fingerprints, even after a retry.
};

// One of three: a record as Snort's keywords see it, a step of a handshake, or a QUIC packet.
struct TlsMessage : Message {
    using Message::Message;

    bool may_have(const FieldSpec& /*field*/) const noexcept override {
        return said.hello != nullptr || chain != nullptr;
    }

    void keep_chain(Bytes message, Time now);

    bool is_record = false;
    std::uint32_t record_states = 0;
    std::uint32_t record_versions = 0;

    Said said{};
    const Chain* chain = nullptr;
};

}  // namespace fyke::tls
