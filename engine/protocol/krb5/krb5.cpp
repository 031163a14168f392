// Kerberos 5 (RFC 4120): a message in each datagram, or over TCP behind a four-byte length. The
// keywords and the EVE keys are Suricata's.
#include "engine/protocol/ber/reader.h"
#include "engine/protocol/describe.h"
#include "engine/protocol/krb5/message.h"
#include "engine/protocol/krb5/names.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::krb5 {
namespace {

constexpr std::size_t length_size = 4;

const KerberosMessage& message_of(const FieldReader& out) { return data_of<KerberosMessage>(out); }

template <Principal KerberosMessage::*name>
void read_strings(FieldReader& out) {
    if (message_of(out).is_answer()) (message_of(out).*name).add_each(out);
}

template <std::optional<std::int64_t> KerberosMessage::*number>
void read_number(FieldReader& out) {
    if (const auto value = message_of(out).*number) out.add_number(*value);
}

void read_realm(FieldReader& out) {
    if (const auto realm = message_of(out).realm) out.add(*realm);
}

constexpr FieldSpec fields[] = {
    {.name = "krb5_msg_type",
     .summary = "The message's type, by number or name.",
     .example = "krb5_msg_type:10;",
     .is_suricatas = true,
     .type = FieldType::number,
     .names = message_types,
     .eve_key = "msg_type",
     .read = [](FieldReader& out) { out.add_number(message_of(out).type); }},
    {.name = "krb5_err_code",
     .summary = "The code of a KRB_ERROR, by number or name.",
     .example = "krb5_err_code:25;",
     .is_suricatas = true,
     .type = FieldType::number,
     .names = error_codes,
     .eve_key = "error_code",
     .read = read_number<&KerberosMessage::error_code>},
    {.name = "krb5.cname",
     .summary = "Each part of the client's name in a reply or an error.",
     .old_name = "krb5_cname",
     .repeats = true,
     .read = read_strings<&KerberosMessage::cname>},
    {.name = "krb5.sname",
     .summary = "Each part of the service's name in a reply or an error, such as `krbtgt`.",
     .old_name = "krb5_sname",
     .repeats = true,
     .read = read_strings<&KerberosMessage::sname>},
    {.name = "krb5.ticket_encryption",
     .type = FieldType::number,
     .names = encryption_types,
     .eve_key = "ticket_encryption",
     .read = read_number<&KerberosMessage::ticket_encryption>},
    // These are only logged.
    {.name = "krb5.client",
     .eve_key = "cname",
     .read = [](FieldReader& out) { message_of(out).cname.add_joined(out); }},
    {.name = "krb5.realm", .eve_key = "realm", .read = read_realm},
    {.name = "krb5.service",
     .eve_key = "sname",
     .read = [](FieldReader& out) { message_of(out).sname.add_joined(out); }},
    {.name = "krb5.encryption",
     .type = FieldType::number,
     .names = encryption_types,
     .eve_key = "encryption",
     .read = read_number<&KerberosMessage::encryption>},
};

// All but AES and Camellia.
bool is_weak(std::int64_t encryption) noexcept {
    return (encryption < 17 || encryption > 20) && encryption != 25 && encryption != 26;
}

// Suricata's records always have the names and the encryption, if only as words in angle brackets.
void describe_record(const Transaction& transaction, RecordWriter& out) {
    const auto& sent = transaction.request ? transaction.request : transaction.response;
    if (!sent) return;
    const auto& message = static_cast<const MessageOf<KerberosMessage>&>(*sent);
    out.object("krb5", [&] {
        describe_fields(transaction, out);
        if (message.type == type::error)
            message.request_type != 0
                ? describe_named("failed_request", message.request_type, message_types, out)
                : out.text("failed_request", "UNKNOWN");
        if (message.cname.strings.empty()) out.text("cname", "<empty>");
        if (!message.realm) out.text("realm", "<empty>");
        if (message.sname.strings.empty()) out.text("sname", "<empty>");
        if (!message.encryption) out.text("encryption", "<none>");
        out.boolean("weak_encryption", message.encryption && is_weak(*message.encryption));
        if (message.ticket_encryption)
            out.boolean("ticket_weak_encryption", is_weak(*message.ticket_encryption));
    });
}

bool is_message_tag(std::uint8_t tag) noexcept {
    return tag >= ber::tag::application(type::as_req) && tag <= ber::tag::application(type::error);
}

// Every message starts with the version, as its member 0 or 1. A port that is also popular for
// HTTP is not enough.
Likeness probe(const FirstBytes& first) {
    constexpr std::size_t enough = 32;
    if (!first.is_at_usual_port) return Likeness::no;
    Bytes bytes = first.bytes;
    if (first.transport == Transport::tcp) {
        const Bytes length = take_front(bytes, length_size);
        if (!length.empty() && length[0] != 0) return Likeness::no;
        if (bytes.empty()) return Likeness::maybe;
    }
    if (bytes.empty() || !is_message_tag(bytes[0])) return Likeness::no;
    bool is_malformed = false;
    ber::Reader members = ber::Reader(take_front(bytes, enough), is_malformed);
    members = members.enter(members.next_tag()).enter(ber::tag::sequence);
    if (members.member(members.has(0) ? 0 : 1).take_integer() == 5) return Likeness::yes;
    return bytes.empty() && first.transport == Transport::tcp ? Likeness::maybe : Likeness::no;
}

class KerberosParser final : public TransparentParser {
public:
    using TransparentParser::TransparentParser;

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        if (!show({direction, payload}, payload, context))
            context.tally.raise(Anomaly::krb5_malformed);
    }

private:
    // Section 7.2.2. The length's highest bit is reserved.
    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        if (start.size() <= length_size) return {};
        if (start[0] >= 0x80 || (has_had_gap(direction) && !is_message_tag(start[length_size])))
            return refuse(direction, Anomaly::krb5_malformed, context);
        return gather(start, std::uint64_t{length_size} + be32(start, 0), context);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const Bytes bytes = pdu.bytes.subspan(std::min(length_size, pdu.bytes.size()));
        const bool is_sound = show({pdu.direction, pdu.bytes}, bytes, context);
        const auto limit = take_limit();
        if (limit == Limit::message_head) context.tally.exceed(*limit);
        if (!limit && !is_sound) context.tally.raise(Anomaly::krb5_malformed);
    }

    // False if the message is malformed.
    bool show(const Pdu& pdu, Bytes bytes, ParserContext& context) {
        KerberosMessage message = decode(bytes);
        if (message.type == 0) return !message.is_malformed;
        if (!message.is_answer()) request_type_ = message.type;
        message.request_type = request_type_;
        context.log_alone(show_pdu(pdu, message, context));
        return !message.is_malformed;
    }

    int request_type_ = 0;
};

constexpr std::string_view other_names[] = {"kerberos"};

}  // namespace

extern const Protocol protocol{
    .name = "krb5",
    .title = "Kerberos",
    .summary = "Each message on port 88 is a transaction, over UDP or TCP.",
    .other_names = other_names,
    .ports = {88},
    .runs_over_udp = true,
    .is_suricatas = true,
    .has_records = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<KerberosParser>,
    .describe = describe_record};

}  // namespace fyke::krb5
