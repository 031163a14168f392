// DNS (RFC 1035): a message in each datagram, or over TCP behind a two-byte length. The keywords
// and the EVE keys are Suricata's.
#include "engine/protocol/dns/message.h"
#include "engine/protocol/dns/names.h"
#include "engine/protocol/dns/record.h"
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"

namespace fyke::dns {
namespace {

using enum Section;

const DnsMessage& message_of(const FieldReader& out) { return out.message<DnsMessage>(); }

template <Section section>
void read_names(FieldReader& out) {
    for (const ResourceRecord& record : message_of(out).records())
        if (record.section == section) out.add(message_of(out).name(record));
}

template <Section section>
void read_types(FieldReader& out) {
    for (const ResourceRecord& record : message_of(out).records())
        if (record.section == section && record.type) out.add_number(*record.type);
}

void read_ttls(FieldReader& out) {
    for (const ResourceRecord& record : message_of(out).records())
        if (record.section == answers && record.ttl) out.add_number(*record.ttl);
}

void read_data(FieldReader& out) {
    for (const ResourceRecord& record : message_of(out).records())
        if (record.section == answers && record.ttl) out.add(message_of(out).data(record));
}

// Servers ask each other from port 53 too, so the header tells a request, and not the direction.
void read_query(FieldReader& out) {
    if (!message_of(out).is_response()) read_names<queries>(out);
}

void read_rrtype(FieldReader& out) {
    message_of(out).is_response() ? read_types<answers>(out) : read_types<queries>(out);
}

void read_response_names(FieldReader& out) {
    const DnsMessage& message = message_of(out);
    if (!message.is_response()) return;
    for (const ResourceRecord& record : message.records()) {
        out.add(message.name(record));
        if (const auto target = message.target(record)) out.add(*target);
    }
}

void read_kind(FieldReader& out) {
    out.add(std::string_view(message_of(out).is_response() ? "response" : "request"));
}

constexpr FieldSpec fields[] = {
    {.name = "dns.query",
     .summary = "Each name that a request asks about, such as `www.example.com`.",
     .old_name = "dns_query",
     .repeats = true,
     .read = read_query},
    {.name = "dns.queries.rrname",
     .summary = "Each name in the question section of a request or a response.",
     .old_name = "dns.query.name",
     .repeats = true,
     .eve_key = "queries.rrname",
     .read = read_names<queries>},
    {.name = "dns.answers.rrname",
     .summary = "The name of each answer.",
     .old_name = "dns.answer.name",
     .repeats = true,
     .eve_key = "answers.rrname",
     .read = read_names<answers>},
    {.name = "dns.answers.rdata",
     .summary = "The data of each answer: an address or a name as text, a TXT record's strings "
                "joined, or else its bytes. Suricata lacks this option.",
     .repeats = true,
     .eve_key = "answers.rdata",
     .read = read_data},
    {.name = "dns.authorities.rrname",
     .summary = "The name of each authority record.",
     .repeats = true,
     .eve_key = "authorities.rrname",
     .read = read_names<authorities>},
    {.name = "dns.additionals.rrname",
     .summary = "The name of each additional record.",
     .repeats = true,
     .eve_key = "additionals.rrname",
     .read = read_names<additionals>},
    {.name = "dns.response.rrname",
     .summary = "Each name in a response, including those that CNAME, DNAME, MX, NS, PTR, SOA and "
                "SRV records point to.",
     .repeats = true,
     .read = read_response_names},
    {.name = "dns.rrtype",
     .summary = "The type of any question of a request, or of any answer of a response, by number "
                "or name.",
     .example = "dns.rrtype:TXT;",
     .type = FieldType::number,
     .repeats = true,
     .names = types,
     .most = UINT16_MAX,
     .read = read_rrtype},
    {.name = "dns.opcode",
     .summary = "The header's opcode.",
     .example = "dns.opcode:!0;",
     .type = FieldType::number,
     .most = UINT8_MAX,
     .eve_key = "opcode",
     .read = [](FieldReader& out) { out.add_number(message_of(out).opcode()); }},
    {.name = "dns.rcode",
     .summary = "The header's response code, by number or name.",
     .example = "dns.rcode:NXDOMAIN;",
     .type = FieldType::number,
     .names = rcodes,
     .most = UINT8_MAX,
     .eve_key = "rcode",
     .read = [](FieldReader& out) { out.add_number(message_of(out).rcode()); }},
    // These are only logged.
    {.name = "dns.type", .eve_key = "type", .read = read_kind},
    {.name = "dns.id",
     .type = FieldType::number,
     .eve_key = "id",
     .read = [](FieldReader& out) { out.add_number(message_of(out).id()); }},
    {.name = "dns.queries.rrtype",
     .type = FieldType::number,
     .repeats = true,
     .names = types,
     .eve_key = "queries.rrtype",
     .read = read_types<queries>},
    {.name = "dns.answers.rrtype",
     .type = FieldType::number,
     .repeats = true,
     .names = types,
     .eve_key = "answers.rrtype",
     .read = read_types<answers>},
    {.name = "dns.answers.ttl",
     .type = FieldType::number,
     .repeats = true,
     .eve_key = "answers.ttl",
     .read = read_ttls},
};

// Over TCP, a message with fewer than 256 bytes or questions. Over UDP, an answer to one question
// of the class IN.
Likeness probe(const FirstBytes& first) {
    Bytes rest = first.bytes;
    if (first.transport == Transport::tcp && first.is_at_usual_port) {
        // As DNS, a hello of TLS 1.2 or 1.3 would count more records than its length can hold.
        if (rest.size() > 6 && be16(rest, 0) == 0x1603 && rest[5] == 1) {
            if (rest.size() < 11) return Likeness::maybe;
            if (be16(rest, 9) == 0x0303) return Likeness::no;
        }
        if (rest[0] == 0 || (rest.size() > 6 && rest[6] == 0)) return Likeness::yes;
        return rest.size() > 6 ? Likeness::no : Likeness::maybe;
    }
    if (first.transport != Transport::udp || rest.size() < DnsMessage::header_size ||
        (rest[2] & 0xF8) != 0x80 || be16(rest, 4) != 1)
        return Likeness::no;
    take_front(rest, DnsMessage::header_size);
    while (!rest.empty() && rest[0] > 0 && rest[0] < 64) take_front(rest, 1U + rest[0]);
    return rest.size() >= 5 && rest[0] == 0 && be16(rest, 3) == 1 ? Likeness::yes : Likeness::no;
}

class DnsParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        show({direction, payload}, payload, context);
    }

private:
    // Where the start of the stream or a part of it was missed, any two bytes could pass for a
    // length.
    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        if (!context.saw_start || has_had_gap(direction)) {
            if (start.size() < 2 + DnsMessage::header_size) return {};
            if (be16(start, 0) < DnsMessage::header_size || be16(start, 6) > 1)
                return {Extent::Kind::invalid};
        }
        return start.size() < 2 ? Extent{} : Extent::of(2U + be16(start, 0));
    }

    // Raw rules see the length too.
    void parse(const Pdu& pdu, ParserContext& context) override {
        show(pdu, pdu.bytes.subspan(std::min<std::size_t>(2, pdu.bytes.size())), context);
    }

    static void show(const Pdu& pdu, Bytes bytes, ParserContext& context) {
        if (!is_well_formed(bytes)) context.tally.raise(Anomaly::dns_malformed);
        MessageRef<> message;
        if (bytes.size() >= DnsMessage::header_size)
            message = make_message<DnsMessage>(context.pool, bytes);
        context.log_alone(show_pdu(pdu, message, context));
    }
};

}  // namespace

extern const Protocol protocol{
    .name = "dns",
    .title = "DNS",
    .summary =
        "Each message on port 53 is a transaction, over UDP or TCP. A name has dots between "
        "its labels, keeps its case, and is cut at 255 bytes or 127 compression pointers. A "
        "message that is cut short or malformed has the fields that lie before the fault. "
        "As in Suricata, `!` negates a number or a name, and a range such as `1-4` leaves "
        "out its ends.",
    .eve_name = "dns",
    .ports = {53},
    .port_decides = true,
    .runs_over_udp = true,
    .shows_pdus = true,
    .has_records = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<DnsParser>,
    .describe = describe_record};

}  // namespace fyke::dns
