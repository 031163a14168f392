// TLS and QUIC share the fingerprints of a hello, so their fields are two overlapping parts of one
// table. fields.cpp has that table, and describes both protocols.
#pragma once

#include "engine/protocol/protocol.h"

namespace fyke::tls {

// All of TLS's but Snort's two, which are those of a record.
std::span<const FieldSpec> handshake_fields() noexcept;
std::span<const FieldSpec> quic_fields() noexcept;

Likeness probe(const FirstBytes& first);
Pooled<Parser> make_tls_parser(Pool& pool);

}  // namespace fyke::tls
