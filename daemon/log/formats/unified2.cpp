#include "daemon/log/formats/unified2.h"

#include <algorithm>

#include "daemon/log/binary.h"
#include "daemon/log/describe.h"
#include "daemon/log/escapes.h"
#include "daemon/log/times.h"
#include "engine/base/text.h"
#include "engine/rule/defaults.h"

namespace fyke {
namespace {

using Text = std::string_view;

namespace record_type {
constexpr std::uint32_t packet = 2, buffer = 3, old_v4 = 7, old_v6 = 72, v4 = 104, v6 = 105,
                        extra = 110, snort3 = 114;
}

namespace extra_type {
constexpr std::uint32_t xff_v4 = 1, xff_v6 = 2, uri = 9, host = 10;
}

constexpr std::size_t record_head = 8, event_head = 36, packet_head = 28, extra_head = 32;
constexpr std::size_t application_name_size = 64;
constexpr std::uint64_t usual_policy = 1;
constexpr std::size_t longest_unified2_record = 1 << 20;

// A class is logged as its place, from 1, in Snort's stock list.
constexpr auto classes_by_number = std::to_array<Text>({"not-suspicious",
                                                        "unknown",
                                                        "bad-unknown",
                                                        "attempted-recon",
                                                        "successful-recon-limited",
                                                        "successful-recon-largescale",
                                                        "attempted-dos",
                                                        "successful-dos",
                                                        "attempted-user",
                                                        "unsuccessful-user",
                                                        "successful-user",
                                                        "attempted-admin",
                                                        "successful-admin",
                                                        "rpc-portmap-decode",
                                                        "shellcode-detect",
                                                        "string-detect",
                                                        "suspicious-filename-detect",
                                                        "suspicious-login",
                                                        "system-call-detect",
                                                        "tcp-connection",
                                                        "trojan-activity",
                                                        "unusual-client-port-connection",
                                                        "network-scan",
                                                        "denial-of-service",
                                                        "non-standard-protocol",
                                                        "protocol-command-decode",
                                                        "web-application-activity",
                                                        "web-application-attack",
                                                        "misc-activity",
                                                        "misc-attack",
                                                        "icmp-event",
                                                        "inappropriate-content",
                                                        "policy-violation",
                                                        "default-login-attempt",
                                                        "sdf",
                                                        "file-format",
                                                        "malware-cnc",
                                                        "client-side-exploit"});

Text class_numbered(std::size_t number) {
    if (number == 0) return "none";
    if (number > classes_by_number.size()) return {};
    return std::ranges::find(default_classes, classes_by_number[number - 1], &DefaultClass::name)
        ->description;
}

std::size_t number_of_class(Text words) {
    const auto* known = std::ranges::find(default_classes, words, &DefaultClass::description);
    if (known == default_classes.end()) return 0;
    const auto* place = std::ranges::find(classes_by_number, known->name);
    return place == classes_by_number.end()
               ? 0
               : static_cast<std::size_t>(place - classes_by_number.begin()) + 1;
}

std::string words32(std::initializer_list<std::uint64_t> numbers) {
    std::string bytes;
    for (const std::uint64_t number : numbers) bytes += big_endian<4>(number);
    return bytes;
}

std::string unified2_record(std::uint32_t type, const std::string& body) {
    return words32({type, body.size()}) + body;
}

std::string event_record(const LoggedAlert& alert, std::uint64_t id, std::uint64_t seconds) {
    const auto number = [&](AlertField field) { return alert.number(field).value_or(0); };
    std::string source = address_bytes(alert["src_addr"]);
    std::string destination = address_bytes(alert["dst_addr"]);
    const bool is_v6 = source.size() == 16;
    source.resize(is_v6 ? 16 : 4);
    destination.resize(source.size());
    const bool is_icmp = alert["proto"] == "ICMP";
    const std::string verdict = alert.value("verdict", {});
    const std::uint64_t blocked = verdict == "blocked" ? 1 : verdict == "would_block" ? 2 : 0;

    std::string body = words32({0, id, seconds, microseconds_of(alert.time.value_or(Time{})),
                                number("sid"), alert.number("gid").value_or(1), number("rev"),
                                number_of_class(alert["class"]), number("priority")});
    body += source + destination;
    body += big_endian<2>(is_icmp ? number("icmp_type") : number("src_port"));
    body += big_endian<2>(is_icmp ? number("icmp_code") : number("dst_port"));
    body += big_endian<1>(protocol_of(alert).value_or(0)) + big_endian<1>(blocked == 0 ? 0 : 0x20);
    body += big_endian<2>(blocked) + words32({0, number("vlan") << 16 | usual_policy});
    body.append(application_name_size, '\0');
    return unified2_record(is_v6 ? record_type::v6 : record_type::v4, body);
}

bool is_event(std::uint32_t type, std::size_t size) {
    using namespace record_type;
    const auto is = [&](std::size_t bare) {
        return size == bare || size == bare + application_name_size;
    };
    return (type == old_v4 && size == 52) || (type == old_v6 && size == 76) ||
           (type == v4 && is(60)) || (type == v6 && is(84)) ||
           (type == snort3 && size >= 96 && size < 4096);
}

bool is_attachment(std::uint32_t type, std::size_t size) {
    using namespace record_type;
    return size < longest_unified2_record &&
           (((type == packet || type == buffer) && size >= packet_head) ||
            (type == extra && size >= extra_head));
}

void read_ports(std::uint8_t protocol, Bytes ports, LoggedAlert& alert) {
    const bool is_icmp = protocol == ip_protocol::icmp || protocol == ip_protocol::icmpv6;
    const bool has_ports = protocol == ip_protocol::tcp || protocol == ip_protocol::udp;
    alert.set("ip_proto", protocol);
    alert.set("proto", is_icmp                        ? "ICMP"
                       : !has_ports                   ? "IP"
                       : protocol == ip_protocol::tcp ? "TCP"
                                                      : "UDP");
    if (!is_icmp && !has_ports) return;
    alert.set(is_icmp ? AlertField("icmp_type") : "src_port", be16(ports, 0));
    alert.set(is_icmp ? AlertField("icmp_code") : "dst_port", be16(ports, 2));
}

// Snort 3's own event holds both kinds of address in sixteen bytes.
void read_snort3_event(Bytes body, LoggedAlert& alert) {
    constexpr std::array<Text, 4> actions{"allow", "cant_block", "would_block", "block"};
    const auto address = [&](std::size_t at, bool is_v6) {
        return address_text(is_v6 ? body.subspan(at, 16) : body.subspan(at + 12, 4));
    };
    alert.set("gid", be32(body, 16));
    alert.set("sid", be32(body, 20));
    alert.set("src_addr", address(48, body[92] >> 4 == 6));
    alert.set("dst_addr", address(64, (body[92] & 15) == 6));
    read_ports(body[93], body.subspan(84), alert);
    alert.set("vlan", be16(body, 88));
    alert.set("action", actions[body[94] % actions.size()]);
}

void read_event(std::uint32_t type, Bytes body, LoggedAlert& alert) {
    constexpr std::array<Text, 4> actions{"allow", "block", "would_block", "cant_block"};
    alert.time = time_at(be32(body, 8), be32(body, 12));
    alert.set("rev", be32(body, 24));
    alert.set("class", class_numbered(be32(body, 28)));
    alert.set("priority", be32(body, 32));
    if (type == record_type::snort3) return read_snort3_event(body, alert);
    alert.set("sid", be32(body, 16));
    alert.set("gid", be32(body, 20));
    const std::size_t size = type == record_type::v4 || type == record_type::old_v4 ? 4 : 16;
    alert.set("src_addr", address_text(body.subspan(event_head, size)));
    alert.set("dst_addr", address_text(body.subspan(event_head + size, size)));
    const Bytes rest = body.subspan(event_head + 2 * size);
    read_ports(rest[4], rest, alert);
    alert.set("action", actions[rest[7] % actions.size()]);
    if (rest.size() >= 14) alert.set("vlan", be16(rest, 12));
}

// Those of other events, such as tagged packets, are passed over.
void read_attachment(std::uint32_t type, Bytes body, std::uint32_t event_id, LoggedAlert& alert) {
    if (be32(body, type == record_type::extra ? 12 : 4) != event_id) return;
    if (type == record_type::packet && !alert.has("b64_packet"))
        describe_frame(as_text(body.subspan(packet_head)), be32(body, 20), alert);
    if (type == record_type::buffer)
        alert.set("b64_data", to_base64(as_text(body.subspan(packet_head))));
    if (type != record_type::extra) return;
    const std::uint32_t kind = be32(body, 20);
    const Bytes data = body.subspan(extra_head);
    if (kind == extra_type::uri) alert.set("http_uri", as_text(data));
    if (kind == extra_type::host) alert.set("http_host", as_text(data));
    if ((kind == extra_type::xff_v4 && data.size() == 4) ||
        (kind == extra_type::xff_v6 && data.size() == 16))
        alert.set("xff", address_text(data));
}

bool lengths_agree(std::uint32_t type, Bytes body) {
    return type == record_type::extra ? be32(body, 4) == body.size()
                                      : be32(body, 24) == body.size() - packet_head;
}

// The size of the record that opens `bytes`: 0 if it is damaged, and none if it is not all there.
std::optional<std::size_t> record_size(Bytes bytes) {
    if (bytes.size() < record_head) return std::nullopt;
    const std::uint32_t type = be32(bytes, 0);
    const std::size_t size = be32(bytes, 4);
    if (!is_event(type, size) && !is_attachment(type, size)) return 0;
    if (bytes.size() < record_head + size) return std::nullopt;
    const bool is_sound =
        is_event(type, size) || lengths_agree(type, bytes.subspan(record_head, size));
    return is_sound ? record_head + size : 0;
}

bool opens_with_event(Bytes bytes) {
    return bytes.size() >= record_head && is_event(be32(bytes, 0), be32(bytes, 4));
}

LogPiece damage_up_to_an_event(Bytes bytes, Supply supply) {
    std::size_t length = 1;
    while (length < bytes.size() && !opens_with_event(bytes.subspan(length))) ++length;
    if (length == bytes.size() && supply != Supply::ended) return {};
    return {LogPiece::Kind::damaged, length, "this unified2 record is damaged or cut short"};
}

}  // namespace

std::string unified2_records(const LoggedAlert& alert, std::uint32_t event_id) {
    const Time time = alert.time.value_or(Time{});
    const auto seconds = static_cast<std::uint64_t>(whole_seconds(time));
    std::string records = event_record(alert, event_id, seconds);
    const auto add_extra = [&](std::uint32_t kind, Text data) {
        if (data.empty()) return;
        records += unified2_record(
            record_type::extra, words32({4, extra_head + data.size(), 0, event_id, seconds, kind, 1,
                                         8 + data.size()}) += data);
    };
    const Text forwarded = alert["xff"];
    const std::string client = address_bytes(trim(forwarded.substr(forwarded.rfind(',') + 1)));
    add_extra(client.size() == 4 ? extra_type::xff_v4 : extra_type::xff_v6, client);
    add_extra(extra_type::uri, alert["http_uri"]);
    add_extra(extra_type::host, alert["http_host"]);
    if (const std::string frame = from_base64(alert["b64_packet"]); !frame.empty())
        records += unified2_record(record_type::packet,
                                   words32({0, event_id, seconds, seconds, microseconds_of(time),
                                            alert.number("link_type").value_or(1), frame.size()}) +
                                       frame);
    return records;
}

bool is_unified2(Text start) {
    return start.size() >= 5 && start.starts_with(Text("\0\0\0", 3)) && start[3] != '\0' &&
           start[4] == '\0';
}

bool is_unified2_event(Text text) {
    const Bytes bytes = as_bytes(text);
    const std::size_t size = opens_with_event(bytes) ? record_size(bytes).value_or(0) : 0;
    return size > 0 && record_size(bytes.subspan(size)) != 0U;
}

LogPiece take_unified2(Text text, Supply supply, LoggedAlert& alert) {
    const Bytes bytes = as_bytes(text);
    const auto size = record_size(bytes);
    if (!size && supply != Supply::ended) return {};
    if (!size || *size == 0) return damage_up_to_an_event(bytes, supply);
    if (!opens_with_event(bytes)) return {LogPiece::Kind::other, *size};

    const Bytes event = bytes.first(*size).subspan(record_head);
    read_event(be32(bytes, 0), event, alert);
    std::size_t length = *size;
    while (!opens_with_event(bytes.subspan(length))) {
        const Bytes rest = bytes.subspan(length);
        const auto next = record_size(rest);
        const bool may_come = supply == Supply::more || (supply == Supply::paused && !rest.empty());
        if (!next && may_come && length < longest_unified2_record) return {};
        if (!next || *next == 0) break;
        read_attachment(be32(rest, 0), rest.first(*next).subspan(record_head), be32(event, 4),
                        alert);
        length += *next;
    }
    return {LogPiece::Kind::alert, length};
}

}  // namespace fyke
