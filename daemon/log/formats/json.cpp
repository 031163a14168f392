#include "daemon/log/formats/json.h"

#include <fmt/core.h>

#include <map>

#include "daemon/log/escapes.h"
#include "daemon/log/times.h"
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

// What stands between the brackets of an array, or the braces of an object.
void add_item(std::string& items, Text json) { (items += items.empty() ? "" : ",") += json; }

void add_member(std::string& members, Text key, Text json) {
    if (!members.empty()) members += ',';
    append_json_string(members, key);
    (members += ':') += json;
}

std::string excerpts_json(Text packed) {
    std::string items;
    for (const Excerpt& excerpt : unpack_excerpts(packed)) {
        std::string marks;
        for (const auto& [from, to] : excerpt.marks)
            add_item(marks, fmt::format("[{},{}]", from, to));
        add_item(items, fmt::format(R"({{"buffer":{},"offset":{},"b64":"{}","marks":[{}]}})",
                                    json_string(excerpt.buffer), excerpt.origin,
                                    to_base64(excerpt.bytes), marks));
    }
    return '[' + items + ']';
}

void add_field(std::string& members, Text key, FieldKind kind, const std::string& value) {
    if (value.empty()) return;
    if (kind == FieldKind::excerpts) return add_member(members, key, excerpts_json(value));
    if (kind == FieldKind::number)
        if (const auto number = parse_unsigned(value))
            return add_member(members, key, std::to_string(*number));
    if (kind != FieldKind::list) return add_member(members, key, json_string(value));
    std::string items;
    for (const Text item : split(value, ";")) add_item(items, json_string(item));
    add_member(members, key, '[' + items + ']');
}

// Each item is a key, a blank and a value.
std::string eve_metadata(Text list) {
    std::map<Text, std::string> values;
    for (const Text item : split(list, ";")) {
        const Text key = item.substr(0, item.find(' '));
        add_item(values[key], json_string(trim(item.substr(key.size()))));
    }
    std::string members;
    for (const auto& [key, items] : values) add_member(members, key, '[' + items + ']');
    return '{' + members + '}';
}

// Tools group records by it, so it is the same for a flow's two directions.
std::uint64_t eve_flow_id(Text community_id) {
    std::uint64_t id = 0;
    const std::string digest = from_base64(community_id.substr(community_id.find(':') + 1, 8));
    for (const std::uint8_t byte : as_bytes(digest)) id = id << 8 | byte;
    return id;
}

void add_eve_context(std::string& top, const LoggedAlert& alert) {
    if (const std::string id = alert.value("community_id", {}); !id.empty())
        add_member(top, "flow_id", std::to_string(eve_flow_id(id)));
    add_member(top, "event_type", R"("alert")");
    if (alert.number("vlan") > 0)
        add_member(top, "vlan", fmt::format("[{}]", *alert.number("vlan")));
    if (alert["dir"] == "C2S") add_member(top, "direction", R"("to_server")");
    if (alert["dir"] == "S2C") add_member(top, "direction", R"("to_client")");
    if (const Text service = alert["service"]; !service.empty() && service != "unknown")
        add_member(top, "app_proto", json_string(service == "ssl" ? "tls" : service));
}

}  // namespace

std::span<const EvePlace> eve_places() { return places_in_eve; }

std::string json_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style) {
    std::string members;
    for (const AlertField field : fields)
        add_field(members, field.name(), field.kind(), alert.value(field, style));
    return '{' + members + '}';
}

std::string eve_line(const LoggedAlert& alert, const AlertFieldSet& fields, bool utc) {
    std::string top;
    std::map<Text, std::string> objects;
    add_member(top, "timestamp", json_string(eve_time(alert.time.value_or(Time{}), utc)));
    add_eve_context(top, alert);
    std::string& of_rule = objects["alert"];
    add_member(of_rule, "action",
               alert.value("verdict", {}) == "blocked" ? R"("blocked")" : R"("allowed")");
    add_member(of_rule, "category", json_string(alert["class"] == "none" ? "" : alert["class"]));
    if (alert.has("metadata")) add_member(of_rule, "metadata", eve_metadata(alert["metadata"]));
    for (const auto& [object, key, field] : places_in_eve)
        if (fields[field.index])
            add_field(object.empty() ? top : objects[object], key, field.kind(),
                      alert.value(field, {}));
    for (const auto& [name, members] : objects)
        if (!members.empty()) add_member(top, name, '{' + members + '}');
    return '{' + top + '}';
}

}  // namespace fyke
