// The functions that read the fields of a TLS handshake, for the table in fields.cpp.
#pragma once

#include "engine/protocol/tls/message.h"

namespace fyke::tls {

inline const TlsMessage& message_of(const FieldReader& out) noexcept {
    return out.message<TlsMessage>();
}

// For text that the message does not hold.
void add_copy(FieldReader& out, std::string_view text);

// Gives a field that both sides have as one side's, for the logs.
template <void (*read)(FieldReader&)>
void of_server(FieldReader& out) {
    if (!message_of(out).said.is_clients) read(out);
}

void read_version(FieldReader& out);
void read_server_name(FieldReader& out);
void read_protocols(FieldReader& out);
void read_random(FieldReader& out, std::size_t offset, std::size_t size);
void read_ja3_string(FieldReader& out);
void read_ja3_hash(FieldReader& out);
void read_ja4(FieldReader& out);

void read_certificates(FieldReader& out);
void read_chain_length(FieldReader& out);

// These are of the first certificate, which is the sender's own.
void read_subject(FieldReader& out);
void read_issuer(FieldReader& out);
void read_serial(FieldReader& out);
void read_fingerprint(FieldReader& out);
void read_alternative_names(FieldReader& out);
void read_not_before(FieldReader& out);  // As 2024-05-01T00:00:00.
void read_not_after(FieldReader& out);
void read_has_expired(FieldReader& out);

// These give 1 or 0. The first says whether the text has the argument in it. The second says
// whether it lies in the range that the argument gives, as two texts with a slash between them.
void read_contains(FieldReader& out, const FieldSpec& text);
void read_is_between(FieldReader& out, const FieldSpec& text);

}  // namespace fyke::tls
