// SNMP 1 (RFC 1157), 2c (RFC 1901, 3416) and 3 (RFC 3412, 3414). The keywords and the EVE keys are
// Suricata's.
#include <charconv>

#include "engine/protocol/ber/reader.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::snmp {
namespace {

using ber::Reader;
namespace tag = ber::tag;

constexpr int trap_v1 = 4, last_pdu_type = 8;
constexpr std::int64_t user_based_security = 3;

struct SnmpMessage {
    int version = 0;  // As people count it. None if the bytes are no message.
    std::optional<Bytes> community{};
    std::optional<Bytes> user{};
    std::optional<int> pdu_type{};
    Bytes variables{};
    bool is_malformed = false;
};

void for_each_variable(Reader variables, auto visit) {
    while (!variables.empty())
        if (const auto name = variables.enter(tag::sequence).take(tag::object_identifier))
            visit(*name);
}

void read_pdu(Reader outer, SnmpMessage& message) noexcept {
    const int type = outer.next_tag() - tag::context(0);
    if (type < 0 || type > last_pdu_type) {
        message.is_malformed = true;
        return;
    }
    message.pdu_type = type;
    Reader pdu = outer.enter(outer.next_tag());
    for (int left = type == trap_v1 ? 5 : 3; left > 0; --left) pdu.take(pdu.next_tag());
    const Reader variables = pdu.enter(tag::sequence);
    message.variables = variables.rest();
    for_each_variable(variables, [](Bytes /*name*/) {});
}

void read_version_3(Reader members, SnmpMessage& message) noexcept {
    Reader header = members.enter(tag::sequence);
    header.take(tag::integer);       // The message's id,
    header.take(tag::integer);       // the largest that its sender takes,
    header.take(tag::octet_string);  // and its flags.
    Reader security = members.enter(tag::octet_string);
    if (header.take_integer() == user_based_security) {
        Reader parameters = security.enter(tag::sequence);
        parameters.take(tag::octet_string);  // The engine's id,
        parameters.take(tag::integer);       // how often it has started,
        parameters.take(tag::integer);       // and its time.
        message.user = parameters.take(tag::octet_string);
    }
    if (members.next_tag() == tag::octet_string) return;  // The rest is encrypted.
    Reader scoped = members.enter(tag::sequence);
    scoped.take(tag::octet_string);  // The context's engine
    scoped.take(tag::octet_string);  // and its name.
    read_pdu(scoped, message);
}

// On the wire they are 0, 1 and 3.
int take_version(Reader& members) noexcept {
    const std::int64_t version = members.take_integer().value_or(-1);
    return version == 0 ? 1 : version == 1 ? 2 : version == 3 ? 3 : 0;
}

SnmpMessage decode(Bytes bytes) noexcept {
    SnmpMessage message;
    Reader members = Reader(bytes, message.is_malformed).enter(tag::sequence);
    message.version = take_version(members);
    if (message.version == 0) return {.is_malformed = true};
    if (message.version == 3) {
        read_version_3(members, message);
    } else {
        message.community = members.take(tag::octet_string);
        read_pdu(members, message);
    }
    return message;
}

// X.690, section 8.19: seven bits a byte, and the first number stands for two.
void add_dotted(Bytes identifier, FieldReader& out) {
    const auto room = out.room(4 * identifier.size() + 2);
    char* const start = reinterpret_cast<char*>(room.data());
    char* end = start;
    const auto append = [&](std::uint64_t number) {
        if (end != start) *end++ = '.';
        end = std::to_chars(end, start + room.size(), number).ptr;
    };
    std::uint64_t number = 0;
    for (const std::uint8_t byte : identifier) {
        number = number << 7 | (byte & 0x7FU);
        if (byte >= 0x80) continue;
        if (end == start) {
            const std::uint64_t root = std::min<std::uint64_t>(number / 40, 2);
            append(root);
            number -= 40 * root;
        }
        append(std::exchange(number, 0));
    }
    out.add(std::string_view(start, end));
}

const SnmpMessage& message_of(const FieldReader& out) { return data_of<SnmpMessage>(out); }

template <std::optional<Bytes> SnmpMessage::*text>
void read_text(FieldReader& out) {
    if (const auto value = message_of(out).*text) out.add(*value);
}

void read_pdu_type(FieldReader& out) {
    if (const auto type = message_of(out).pdu_type) out.add_number(*type);
}

void read_variables(FieldReader& out) {
    bool is_malformed = false;
    for_each_variable(Reader(message_of(out).variables, is_malformed),
                      [&](Bytes name) { add_dotted(name, out); });
}

constexpr NamedValue pdu_types[] = {
    {"get_request", 0},    {"get_next_request", 1}, {"response", 2},
    {"set_request", 3},    {"trap_v1", 4},          {"get_bulk_request", 5},
    {"inform_request", 6}, {"trap_v2", 7},          {"report", 8}};

constexpr FieldSpec fields[] = {
    {.name = "snmp.version",
     .summary = "The version: 1, 2 for 2c, or 3.",
     .example = "snmp.version:<3;",
     .type = FieldType::number,
     .eve_key = "version",
     .read = [](FieldReader& out) { out.add_number(message_of(out).version); }},
    {.name = "snmp.community",
     .summary = "The community string of versions 1 and 2c.",
     .is_password = true,
     .eve_key = "community",
     .read = read_text<&SnmpMessage::community>},
    {.name = "snmp.usm",
     .summary = "The user's name in version 3.",
     .eve_key = "usm",
     .read = read_text<&SnmpMessage::user>},
    {.name = "snmp.pdu_type",
     .summary = "The PDU's type, by number or name. An encrypted message has none.",
     .example = "snmp.pdu_type:set_request;",
     .type = FieldType::number,
     .names = pdu_types,
     .eve_key = "pdu_type",
     .read = read_pdu_type},
    // This is only logged.
    {.name = "snmp.vars", .repeats = true, .eve_key = "vars", .read = read_variables},
};

Likeness probe(const FirstBytes& first) {
    bool is_malformed = false;
    Reader members = Reader(first.bytes, is_malformed).enter(tag::sequence);
    return take_version(members) != 0 ? Likeness::yes : Likeness::no;
}

void show(Direction direction, Bytes payload, ParserContext& context) {
    const SnmpMessage message = decode(payload);
    if (message.is_malformed) context.tally.raise(Anomaly::snmp_malformed);
    if (message.version != 0) show_pdu({direction, payload}, message, context);
}

}  // namespace

extern const Protocol protocol{.name = "snmp",
                               .title = "SNMP",
                               .summary = "Each message on UDP port 161 or 162 is a transaction.",
                               .ports = {161, 162},
                               .runs_over_udp = true,
                               .runs_over_tcp = false,
                               .is_suricatas = true,
                               .fields = fields,
                               .probe = probe,
                               .make_parser = make_parser<DatagramParser<show>>};

}  // namespace fyke::snmp
