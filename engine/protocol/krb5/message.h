// The parts of Kerberos messages (RFC 4120, section 5) that are not encrypted. All bytes are
// borrowed, and what is malformed gives what lies before the fault.
#pragma once

#include <optional>

#include "engine/protocol/field.h"
#include "engine/protocol/record_writer.h"

namespace fyke::krb5 {

namespace type {
inline constexpr int as_req = 10, as_rep = 11, tgs_req = 12, tgs_rep = 13, ap_req = 14, error = 30;
}

// A PrincipalName's strings, still encoded.
struct Principal {
    void add_each(FieldReader& out) const;
    void describe_each(RecordWriter& out) const;
    void add_joined(FieldReader& out) const;  // Such as `cifs/files.example.com`.

    Bytes strings{};
};

struct Ticket {
    std::optional<Bytes> realm{};
    Principal sname{};
    std::optional<std::int64_t> encryption{};
};

struct KerberosMessage {
    bool is_answer() const noexcept {
        return type == type::as_rep || type == type::tgs_rep || type == type::error;
    }

    int type = 0;  // None if the bytes are no message.
    std::optional<Bytes> realm{};
    Principal cname{};
    Principal sname{};
    std::optional<std::int64_t> encryption{};
    std::optional<std::int64_t> ticket_encryption{};
    std::optional<std::int64_t> error_code{};
    bool is_malformed = false;
    int request_type = 0;  // Of the latest request in its flow.
};

KerberosMessage decode(Bytes bytes) noexcept;

// The ticket in an AP-REQ, which may be wrapped by GSS-API and SPNEGO, as it is in SMB's session
// setup. None if the token is of another mechanism.
std::optional<Ticket> ticket_in_token(Bytes token) noexcept;

}  // namespace fyke::krb5
