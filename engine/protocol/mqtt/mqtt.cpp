// MQTT over TCP. The keywords and the EVE keys are Suricata's.
#include "engine/protocol/mqtt/packet.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::mqtt {
namespace {

const ControlPacket& packet_of(const FieldReader& out) { return data_of<ControlPacket>(out); }

template <std::optional<Bytes> ControlPacket::*text>
void read_text(FieldReader& out) {
    if (const auto value = packet_of(out).*text) out.add(*value);
}

template <Type type>
void read_topics(FieldReader& out) {
    const ControlPacket& packet = packet_of(out);
    if (packet.header.type != type) return;
    for (Bytes list = packet.topics; !list.empty();) out.add(packet.take_topic(list));
}

template <Type type, void (*read)(FieldReader&)>
void read_in(FieldReader& out) {
    if (packet_of(out).header.type == type) read(out);
}

void read_type(FieldReader& out) { out.add_number(static_cast<int>(packet_of(out).header.type)); }

void read_qos(FieldReader& out) { out.add_number(packet_of(out).header.qos()); }

void read_version(FieldReader& out) {
    if (const std::uint8_t version = packet_of(out).version; version != 0) out.add_number(version);
}

void read_id(FieldReader& out) {
    if (const auto id = packet_of(out).id) out.add_number(*id);
}

void read_reason_codes(FieldReader& out) {
    for (const std::uint8_t code : packet_of(out).reason_codes) out.add_number(code);
}

void read_connect_flags(FieldReader& out) {
    if (const auto flags = packet_of(out).connect_flags) out.add_number(*flags);
}

void read_session_present(FieldReader& out) {
    if (const auto flags = packet_of(out).connack_flags) out.add_number(*flags & 1);
}

constexpr NamedValue types[] = {
    {"UNASSIGNED", 0}, {"CONNECT", 1},   {"CONNACK", 2},      {"PUBLISH", 3},
    {"PUBACK", 4},     {"PUBREC", 5},    {"PUBREL", 6},       {"PUBCOMP", 7},
    {"SUBSCRIBE", 8},  {"SUBACK", 9},    {"UNSUBSCRIBE", 10}, {"UNSUBACK", 11},
    {"PINGREQ", 12},   {"PINGRESP", 13}, {"DISCONNECT", 14},  {"AUTH", 15}};
constexpr NamedValue header_flags[] = {{"dup", 0x08}, {"retain", 0x01}};
constexpr NamedValue connect_flags[] = {{"username", 0x80},
                                        {"password", 0x40},
                                        {"will_retain", 0x20},
                                        {"will", 0x04},
                                        {"clean_session", 0x02}};
constexpr NamedValue truths[] = {{"true", 1}, {"false", 0}, {"yes", 1}, {"no", 0}};

constexpr FieldSpec fields[] = {
    {.name = "mqtt.type",
     .summary = "The packet's type, by name or number.",
     .example = "mqtt.type:PUBLISH;",
     .type = FieldType::number,
     .names = types,
     .most = 15,
     .read = read_type},
    {.name = "mqtt.protocol_version",
     .summary = "The version that the connection's CONNECT gave: 3 for 3.1, 4 for 3.1.1, or 5.",
     .example = "mqtt.protocol_version:5;",
     .type = FieldType::number,
     .most = UINT8_MAX,
     .read = read_version},
    {.name = "mqtt.qos",
     .summary = "The quality of service in the packet's header.",
     .example = "mqtt.qos:2;",
     .type = FieldType::number,
     .most = 2,
     .read = read_qos},
    {.name = "mqtt.reason_code",
     .summary = "Any reason code or return code of the packet.",
     .example = "mqtt.reason_code:134;",
     .old_name = "mqtt.connack.return_code",
     .type = FieldType::number,
     .repeats = true,
     .is_outcome = true,
     .most = UINT8_MAX,
     .read = read_reason_codes},
    {.name = "mqtt.connack.session_present",
     .summary = "Whether a CONNACK says that the broker has a session: `true` or `false`.",
     .example = "mqtt.connack.session_present:true;",
     .type = FieldType::number,
     .direction = Direction::to_client,
     .names = truths,
     .most = -1,
     .read = read_session_present},
    {.name = "mqtt.connect.protocol_string",
     .summary = "The protocol's name in a CONNECT.",
     .direction = Direction::to_server,
     .eve_key = "connect.protocol_string",
     .read = read_text<&ControlPacket::protocol_name>},
    {.name = "mqtt.connect.clientid",
     .summary = "The client's identifier.",
     .direction = Direction::to_server,
     .eve_key = "connect.client_id",
     .read = read_text<&ControlPacket::client_id>},
    {.name = "mqtt.connect.username",
     .summary = "The user's name.",
     .direction = Direction::to_server,
     .eve_key = "connect.username",
     .read = read_text<&ControlPacket::user_name>},
    {.name = "mqtt.connect.password",
     .summary = "The password. It has no key in the logs.",
     .direction = Direction::to_server,
     .read = read_text<&ControlPacket::password>},
    {.name = "mqtt.connect.willtopic",
     .summary = "The topic of the will.",
     .direction = Direction::to_server,
     .read = read_text<&ControlPacket::will_topic>},
    {.name = "mqtt.connect.willmessage",
     .summary = "The message of the will.",
     .direction = Direction::to_server,
     .read = read_text<&ControlPacket::will_message>},
    {.name = "mqtt.publish.topic",
     .summary = "The topic of a PUBLISH, from either side.",
     .eve_key = "publish.topic",
     .read = read_text<&ControlPacket::topic>},
    {.name = "mqtt.publish.message",
     .summary = "The payload of a PUBLISH, from either side.",
     .eve_key = "publish.message",
     .read = read_text<&ControlPacket::message>},
    {.name = "mqtt.subscribe.topic",
     .summary = "Each topic of a SUBSCRIBE.",
     .repeats = true,
     .read = read_topics<Type::subscribe>},
    {.name = "mqtt.unsubscribe.topic",
     .summary = "Each topic of an UNSUBSCRIBE.",
     .repeats = true,
     .read = read_topics<Type::unsubscribe>},
    // These have keywords with a syntax of their own.
    {.name = "mqtt.flags",
     .type = FieldType::flags,
     .names = header_flags,
     .read = [](FieldReader& out) { out.add_number(packet_of(out).header.flags); }},
    {.name = "mqtt.connect.flags",
     .type = FieldType::flags,
     .direction = Direction::to_server,
     .names = connect_flags,
     .read = read_connect_flags},
    // These are only logged.
    {.name = "mqtt.connect.version",
     .type = FieldType::number,
     .direction = Direction::to_server,
     .eve_key = "connect.protocol_version",
     .read = read_in<Type::connect, read_version>},
    {.name = "mqtt.connack.code",
     .type = FieldType::number,
     .direction = Direction::to_client,
     .eve_key = "connack.return_code",
     .read = read_in<Type::connack, read_reason_codes>},
    {.name = "mqtt.publish.qos",
     .type = FieldType::number,
     .eve_key = "publish.qos",
     .read = read_in<Type::publish, read_qos>},
    {.name = "mqtt.publish.id",
     .type = FieldType::number,
     .eve_key = "publish.message_id",
     .read = read_in<Type::publish, read_id>},
    {.name = "mqtt.subscribe.id",
     .type = FieldType::number,
     .eve_key = "subscribe.message_id",
     .read = read_in<Type::subscribe, read_id>},
    {.name = "mqtt.unsubscribe.id",
     .type = FieldType::number,
     .eve_key = "unsubscribe.message_id",
     .read = read_in<Type::unsubscribe, read_id>},
    {.name = "mqtt.disconnect.code",
     .type = FieldType::number,
     .eve_key = "disconnect.reason_code",
     .read = read_in<Type::disconnect, read_reason_codes>},
};

// A CONNECT names the protocol. Any other packet need only be plausible, which text is not.
Likeness likeness_of(Bytes bytes) noexcept {
    constexpr std::uint32_t longest_usual_ack = 8;
    const auto header = FixedHeader::of(bytes);
    if (!header) return bytes.size() < FixedHeader::longest ? Likeness::maybe : Likeness::no;
    if (!header->is_valid()) return Likeness::no;
    const Bytes body = bytes.subspan(header->size);
    if (header->type == Type::connect) {
        if (body.size() < 6) return Likeness::maybe;
        const std::string_view name = as_text(body.subspan(2, 4));
        return body[0] == 0 && (name == "MQTT" || name == "MQIs") ? Likeness::yes : Likeness::no;
    }
    if (header->type == Type::publish) {
        if (body.size() < 2) return Likeness::maybe;
        return 2U + be16(body, 0) <= header->remaining ? Likeness::likely : Likeness::no;
    }
    const bool is_ack = header->type >= Type::puback && header->type <= Type::pubcomp;
    return is_ack && header->remaining > longest_usual_ack ? Likeness::no : Likeness::likely;
}

// Connections last long, so at the usual port one may be picked up at any packet.
Likeness probe(const FirstBytes& first) {
    const bool may_connect = first.from_client() && as_text(first.bytes).starts_with('\x10');
    return may_connect || first.is_at_usual_port ? likeness_of(first.bytes) : Likeness::no;
}

class MqttParser final : public TransparentParser {
public:
    using TransparentParser::TransparentParser;

private:
    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        const auto header = FixedHeader::of(start);
        if (!header && start.size() < FixedHeader::longest) return {};
        if (!header || (has_had_gap(direction) && !header->is_valid()))
            return refuse(direction, Anomaly::mqtt_malformed, context);
        return gather(start, header->size + header->remaining, context);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const auto header = FixedHeader::of(pdu.bytes);
        if (!header) return context.tally.raise(Anomaly::mqtt_malformed);

        // A CONNECT is kept for its CONNACK. A broker takes only the first.
        const bool opens =
            header->type == Type::connect && pdu.direction == Direction::to_server && version_ == 0;
        const bool is_kept = opens && (pdu.bytes.size() <= fixed_limit::small_window ||
                                       context.pool.can_meet(Need::huge));
        const auto message = make_message<MessageOf<ControlPacket>>(context.pool, ControlPacket{});
        ControlPacket& packet = *message;
        packet = decode(*header, is_kept ? message->keep(pdu.bytes) : pdu.bytes, version_);
        if (opens) version_ = packet.version;
        if (is_kept) connect_ = message;
        report(packet, context);

        TxUpdate& update = show_pdu({pdu.direction, pdu.bytes}, MessageRef<>(message), context);
        if (header->type == Type::connack && pdu.direction == Direction::to_client)
            update.request = std::exchange(connect_, nullptr);
    }

    // Ordinary clients publish large messages.
    void report(const ControlPacket& packet, ParserContext& context) noexcept {
        const auto limit = take_limit();
        if (!limit && packet.is_malformed) context.tally.raise(Anomaly::mqtt_malformed);
        if (limit != Limit::message_head) return;
        const bool is_in_payload = packet.message && !packet.message->empty();
        is_in_payload ? context.tally.count(*limit) : context.tally.exceed(*limit);
    }

    MessageRef<> connect_;
    std::uint8_t version_ = 0;
};

}  // namespace

extern const Protocol protocol{
    .name = "mqtt",
    .title = "MQTT",
    .summary =
        "It is recognised by a CONNECT on any port, and by any packet on port 1883. Each "
        "packet is a transaction. A rule can also join a CONNECT's fields with the reason "
        "code or the session flag of its CONNACK.",
    .ports = {1883},
    .is_suricatas = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<MqttParser>};

}  // namespace fyke::mqtt
