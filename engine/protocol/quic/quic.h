// What tls/fields.cpp needs to describe QUIC.
#pragma once

#include "engine/protocol/protocol.h"
#include "engine/protocol/tls/message.h"

namespace fyke::quic {

struct QuicMessage final : tls::TlsMessage {
    using TlsMessage::TlsMessage;

    bool may_have(const FieldSpec& field) const noexcept override {
        return !tags.empty() || TlsMessage::may_have(field);
    }

    std::uint32_t version = 0;
    Bytes tags{};  // A whole hello of Google's QUIC.
};

void read_version(FieldReader& out);
void read_version_text(FieldReader& out);
void read_server_name(FieldReader& out);
void read_user_agent(FieldReader& out);
void read_cyu_string(FieldReader& out);
void read_cyu_hash(FieldReader& out);

Likeness probe(const FirstBytes& first);
Pooled<Parser> make_quic_parser(Pool& pool);

}  // namespace fyke::quic
