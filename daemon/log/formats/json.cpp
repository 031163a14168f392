#include "daemon/log/formats/json.h"

#include <array>
#include <map>
#include <utility>

#include "daemon/log/escapes.h"
#include "daemon/log/times.h"
#include "daemon/system/json.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Text = std::string_view;

constexpr EvePlace places_in_eve[] = {
    {"", "pcap_cnt", "pkt_num"},
    {"", "src_ip", "src_addr"},
    {"", "src_port", "src_port"},
    {"", "dest_ip", "dst_addr"},
    {"", "dest_port", "dst_port"},
    {"", "proto", "proto"},
    {"", "icmp_type", "icmp_type"},
    {"", "icmp_code", "icmp_code"},
    {"", "community_id", "community_id"},
    {"", "host", "sensor"},
    {"", "pcap_filename", "capture"},
    {"", "payload", "b64_data"},
    {"", "packet", "b64_packet"},
    {"alert", "gid", "gid"},
    {"alert", "signature_id", "sid"},
    {"alert", "rev", "rev"},
    {"alert", "signature", "msg"},
    {"alert", "severity", "priority"},
    {"alert", "references", "references"},
    {"alert", "xff", "xff"},
    {"http", "hostname", "http_host"},
    {"http", "url", "http_uri"},
    {"http", "http_user_agent", "http_user_agent"},
    {"http", "http_refer", "http_referer"},
    {"http", "http_method", "http_method"},
    {"http", "protocol", "http_version"},
    {"http", "status", "http_status"},
    {"http", "xff", "xff"},
    {"packet_info", "linktype", "link_type"},
    {"fyke", "action", "action"},
    {"fyke", "verdict", "verdict"},
    {"fyke", "ip_proto", "ip_proto"},
    {"fyke", "ruleset", "ruleset"},
    {"fyke", "matches", "matches"},
};

void write_excerpts(JsonWriter& json, Text packed) {
    json.start_array();
    for (const Excerpt& excerpt : unpack_excerpts(packed)) {
        json.start_object().member("buffer", excerpt.buffer).member("offset", excerpt.origin);
        json.member("b64", to_base64(excerpt.bytes)).key("marks").start_array();
        for (const auto& [from, to] : excerpt.marks) json.array(std::array{from, to});
        json.end_array().end_object();
    }
    json.end_array();
}

void write_field(JsonWriter& json, Text key, FieldKind kind, Text value) {
    if (value.empty()) return;
    json.key(key);
    if (kind == FieldKind::excerpts)
        write_excerpts(json, value);
    else if (kind == FieldKind::list)
        json.array(split(value, ";"));
    else if (const auto number = kind == FieldKind::number ? parse_unsigned(value) : std::nullopt)
        json.value(*number);
    else
        json.value(value);
}

// Each item is a key, a blank and a value.
void write_eve_metadata(JsonWriter& json, Text list) {
    std::map<Text, std::vector<Text>> values;
    for (const Text item : split(list, ";")) {
        const Text key = item.substr(0, item.find(' '));
        values[key].push_back(trim(item.substr(key.size())));
    }
    json.key("metadata").start_object();
    for (const auto& [key, items] : values) json.value(key).array(items);
    json.end_object();
}

// Tools group records by it, so it is the same for a flow's two directions.
std::uint64_t eve_flow_id(Text community_id) {
    std::uint64_t id = 0;
    const std::string digest = from_base64(community_id.substr(community_id.find(':') + 1, 8));
    for (const std::uint8_t byte : as_bytes(digest)) id = id << 8 | byte;
    return id;
}

void write_eve_context(JsonWriter& json, const LoggedAlert& alert) {
    if (const std::string id = alert.value("community_id", {}); !id.empty())
        json.member("flow_id", eve_flow_id(id));
    json.member("event_type", "alert");
    if (const auto vlan = alert.number("vlan"); vlan > 0) json.key("vlan").array(std::array{*vlan});
    if (alert["dir"] == "C2S") json.member("direction", "to_server");
    if (alert["dir"] == "S2C") json.member("direction", "to_client");
    if (const Text service = alert["service"]; !service.empty() && service != "unknown")
        json.member("app_proto", service == "ssl" ? "tls" : service);
}

// Writes the fields whose place is in `object`. Unless that `is_open`, they get an object of their
// own, which is left out if there are none.
void write_eve_fields(JsonWriter& json, const LoggedAlert& alert, const AlertFieldSet& fields,
                      Text object, bool is_open) {
    const bool was_open = is_open;
    for (const EvePlace& place : places_in_eve) {
        if (!fields[place.field.index] || place.object != object) continue;
        const std::string value = alert.value(place.field, {});
        if (!value.empty() && !std::exchange(is_open, true)) json.key(object).start_object();
        write_field(json, place.key, place.field.kind(), value);
    }
    if (is_open && !was_open) json.end_object();
}

}  // namespace

std::span<const EvePlace> eve_places() { return places_in_eve; }

std::string json_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style) {
    JsonWriter json;
    json.start_object();
    for (const AlertField field : fields)
        write_field(json, field.name(), field.kind(), alert.value(field, style));
    return json.end_object().text();
}

std::string eve_line(const LoggedAlert& alert, const AlertFieldSet& fields, bool utc) {
    JsonWriter json;
    json.start_object().member("timestamp", eve_time(alert.time.value_or(Time{}), utc));
    write_eve_context(json, alert);
    write_eve_fields(json, alert, fields, "", true);

    json.key("alert").start_object();
    json.member("action", alert.value("verdict", {}) == "blocked" ? "blocked" : "allowed");
    json.member("category", alert["class"] == "none" ? "" : alert["class"]);
    if (alert.has("metadata")) write_eve_metadata(json, alert["metadata"]);
    write_eve_fields(json, alert, fields, "alert", true);
    json.end_object();

    for (const Text object : {"fyke", "http", "packet_info"})
        write_eve_fields(json, alert, fields, object, false);
    return json.end_object().text();
}

}  // namespace fyke
