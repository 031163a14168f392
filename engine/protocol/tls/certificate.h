// X.509 certificates (RFC 5280), read by OpenSSL one part at a time. To decode a whole one it would
// also import the public key, which takes far longer than all the rest of a handshake.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/bytes.h"

namespace fyke::tls {

// Where the parts lie, each with its DER header. Those at and after a fault are empty.
struct Certificate {
    bool is_malformed = false;
    Bytes der{};
    Bytes serial{};  // Without the header.
    Bytes issuer{};
    Bytes validity{};
    Bytes subject{};
    Bytes extensions{};
};

Certificate outline_certificate(Bytes der) noexcept;

// As Suricata writes an issuer or a subject: `C=US, O=Example, CN=example.com`.
std::optional<std::string> name_text(Bytes name);

struct Validity {
    std::chrono::sys_seconds not_before;
    std::chrono::sys_seconds not_after;
};

std::optional<Validity> decode_validity(Bytes validity);

// The host names, URIs, mail addresses and IP addresses in subjectAltName.
std::vector<std::string> alternative_names(Bytes extensions);

}  // namespace fyke::tls
