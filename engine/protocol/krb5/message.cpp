#include "engine/protocol/krb5/message.h"

#include "engine/protocol/ber/reader.h"

namespace fyke::krb5 {
namespace {

using ber::Reader;
namespace tag = ber::tag;

void for_each_string(const Principal& principal, auto visit) {
    bool is_malformed = false;
    for (Reader strings(principal.strings, is_malformed); !strings.empty();)
        if (const auto string = strings.take(tag::general_string)) visit(*string);
}

Principal read_principal(Reader name) noexcept {
    Reader strings = name.enter(tag::sequence).member(1).enter(tag::sequence);
    const Principal principal{strings.rest()};
    while (!strings.empty()) strings.take(tag::general_string);
    return principal;
}

// Of EncryptedData.
std::optional<std::int64_t> read_encryption(Reader data) noexcept {
    return data.enter(tag::sequence).member(0).take_integer();
}

Ticket read_ticket(Reader ticket) noexcept {
    Reader members = ticket.enter(tag::application(1)).enter(tag::sequence);
    return {.realm = members.member(1).take(tag::general_string),
            .sname = read_principal(members.member(2)),
            .encryption = read_encryption(members.member(3))};
}

void read_request(Reader members, KerberosMessage& message) noexcept {
    Reader body = members.member(4).enter(tag::sequence);
    if (body.has(1)) message.cname = read_principal(body.member(1));
    message.realm = body.member(2).take(tag::general_string);
    if (body.has(3)) message.sname = read_principal(body.member(3));
}

void read_reply(Reader members, KerberosMessage& message) noexcept {
    message.realm = members.member(3).take(tag::general_string);
    message.cname = read_principal(members.member(4));
    const Ticket ticket = read_ticket(members.member(5));
    message.sname = ticket.sname;
    message.ticket_encryption = ticket.encryption;
    message.encryption = read_encryption(members.member(6));
}

void read_error(Reader members, KerberosMessage& message) noexcept {
    message.error_code = members.member(6).take_integer();
    if (members.has(7)) message.realm = members.member(7).take(tag::general_string);
    if (members.has(8)) message.cname = read_principal(members.member(8));
    message.sname = read_principal(members.member(10));
}

// RFC 2743, section 3.1. Leaves other tokens as they are.
Bytes without_mechanism(Bytes token, bool& is_malformed) noexcept {
    Reader outer(token, is_malformed);
    if (outer.next_tag() != tag::application(0)) return token;
    Reader inner = outer.enter(tag::application(0));
    inner.take(tag::object_identifier);
    return inner.rest();
}

// RFC 4178, section 4.2: NegTokenInit and NegTokenResp both have the token as `[2]`.
Bytes without_spnego(Bytes token, bool& is_malformed) noexcept {
    Reader outer(token, is_malformed);
    if (outer.next_tag() != tag::context(0) && outer.next_tag() != tag::context(1)) return token;
    Reader members = outer.enter(outer.next_tag()).enter(tag::sequence);
    return members.member(2).take(tag::octet_string).value_or(Bytes{});
}

}  // namespace

void Principal::add_each(FieldReader& out) const {
    for_each_string(*this, [&](Bytes string) { out.add(string); });
}

void Principal::describe_each(RecordWriter& out) const {
    for_each_string(*this, [&](Bytes string) { out.text({}, string); });
}

// Each string's tag and length leave room for its slash.
void Principal::add_joined(FieldReader& out) const {
    if (strings.empty()) return;
    const auto joined = out.room(strings.size());
    std::uint8_t* end = joined.data();
    for_each_string(*this, [&](Bytes string) {
        if (end != joined.data()) *end++ = '/';
        end = copy_bytes(string, end);
    });
    out.add(Bytes(joined.data(), end));
}

KerberosMessage decode(Bytes bytes) noexcept {
    KerberosMessage message;
    Reader whole(bytes, message.is_malformed);
    const std::uint8_t first = whole.next_tag();
    if (first < tag::application(type::as_req) || first > tag::application(type::error))
        return {.is_malformed = true};
    message.type = first & 0x1F;
    const Reader members = whole.enter(first).enter(tag::sequence);
    switch (message.type) {
        case type::as_req:
        case type::tgs_req: read_request(members, message); break;
        case type::as_rep:
        case type::tgs_rep: read_reply(members, message); break;
        case type::error: read_error(members, message); break;
        default: break;
    }
    return message;
}

std::optional<Ticket> ticket_in_token(Bytes token) noexcept {
    bool is_malformed = false;
    token = without_spnego(without_mechanism(token, is_malformed), is_malformed);
    token = without_mechanism(token, is_malformed);
    // RFC 4121, section 4.1: the identifier of a token that holds an AP-REQ.
    if (token.size() >= 2 && be16(token, 0) == 0x0100) token = token.subspan(2);
    Reader request = Reader(token, is_malformed).enter(tag::application(type::ap_req));
    const Ticket ticket = read_ticket(request.enter(tag::sequence).member(3));
    return ticket.realm ? std::optional(ticket) : std::nullopt;
}

}  // namespace fyke::krb5
