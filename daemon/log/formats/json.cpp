#include "daemon/log/formats/json.h"

#include <algorithm>
#include <array>
#include <map>

#include "daemon/log/escapes.h"
#include "daemon/log/formats/eve_record.h"
#include "daemon/log/times.h"
#include "daemon/system/json.h"
#include "engine/base/text.h"
#include "engine/protocol/http/suricata_uri.h"

namespace fyke {
namespace {

using Text = std::string_view;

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

void write_value(JsonWriter& json, FieldKind kind, Text value) {
    if (kind == FieldKind::excerpts)
        write_excerpts(json, value);
    else if (kind == FieldKind::list)
        json.array(split(value, ";"));
    else if (const auto number = kind == FieldKind::number ? parse_unsigned(value) : std::nullopt)
        json.value(*number);
    else
        json.value(value);
}

void write_field(JsonWriter& json, Text key, const LoggedAlert& alert, AlertField field,
                 TimeStyle style = {}) {
    const bool is_as_kept = alert.has(field) && field != "timestamp" && field != "seconds";
    const std::string made = is_as_kept ? std::string() : alert.value(field, style);
    const Text value = is_as_kept ? alert[field] : made;
    if (value.empty()) return;
    json.key(key);
    if (!field.repeats()) return write_value(json, field.kind(), value);
    json.start_array();
    for (const std::string& item : alert.items(field)) write_value(json, field.kind(), item);
    json.end_array();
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

// Tools group records by it. An alert from a log that has no flow ids gets one that is at least the
// same for a flow's two directions.
std::optional<std::uint64_t> eve_flow_id(const LoggedAlert& alert) {
    if (alert.has("flow_id")) return alert.number("flow_id");
    const std::string community = alert.value("community_id", {});
    if (community.empty()) return std::nullopt;
    std::uint64_t id = 0;
    const std::string digest = from_base64(community.substr(community.find(':') + 1, 8));
    for (const std::uint8_t byte : as_bytes(digest)) id = id << 8 | byte;
    return id;
}

void write_eve_context(JsonWriter& json, const LoggedAlert& alert) {
    if (const auto id = eve_flow_id(alert)) json.member("flow_id", *id);
    json.member("event_type", "alert");
    if (const auto vlan = alert.number("vlan"); vlan > 0) json.key("vlan").array(std::array{*vlan});
    if (alert["dir"] == "C2S") json.member("direction", "to_server");
    if (alert["dir"] == "S2C") json.member("direction", "to_client");
    if (const Text service = alert["service"]; !service.empty() && service != "unknown") {
        const auto known = std::ranges::find(protocols(), service, &Protocol::name);
        json.member("app_proto", known != protocols().end() ? (*known)->eve_service() : service);
    }
    if (alert.has("src_addr")) json.member("ip_v", alert["src_addr"].find(':') == npos ? 4 : 6);
}

// The two ends of the alert's packet, in either order.
void write_eve_ends(JsonWriter& json, const LoggedAlert& alert, bool is_reversed, auto write_end) {
    struct End {
        AlertField address, port;
    };
    const std::array ends{End{"src_addr", "src_port"}, End{"dst_addr", "dst_port"}};
    for (const bool is_second : {false, true})
        write_end(is_second, [&](Text address_key, Text port_key) {
            const auto& [address, port] = ends[is_second != is_reversed ? 1 : 0];
            write_field(json, address_key, alert, address);
            write_field(json, port_key, alert, port);
        });
}

void write_eve_target(JsonWriter& json, const LoggedAlert& alert) {
    write_eve_ends(json, alert, alert["target"] != alert["dst_addr"],
                   [&](bool is_target, auto write) {
                       json.key(is_target ? "target" : "source").start_object();
                       write("ip", "port");
                       json.end_object();
                   });
}

// What an object has in Suricata's schema beyond the alert's fields.
void complete_eve_object(JsonWriter& json, const LoggedAlert& alert, Text object) {
    if (object == "dns") json.member("version", 3);
    if (object != "flow" || !alert.has("dir")) return;
    write_eve_ends(json, alert, alert["dir"] == "S2C", [](bool is_server, auto write) {
        is_server ? write("dest_ip", "dest_port") : write("src_ip", "src_port");
    });
}

void write_eve_place(JsonWriter& json, const LoggedAlert& alert, const EvePlace& place, bool utc) {
    constexpr int severity_without_class = 3;
    if (place.field == "flow_start") {
        if (const auto start = alert.number("flow_start")) {
            const auto time = time_at(*start / 1'000'000, *start % 1'000'000);
            json.member(place.key, eve_time(time.value_or(Time{}), utc));
        }
    } else if (place.field == "http_host") {
        json.member(place.key, lower_case(http::suricata::without_port(alert["http_host"])));
    } else if (place.field == "priority" && alert["priority"] == "0") {
        json.member(place.key, severity_without_class);
    } else if (const auto number = place.field == "proto" ? protocol_of(alert) : std::nullopt) {
        json.member(place.key, ip_protocol_name(*number));
    } else {
        write_field(json, place.key, alert, place.field);
    }
}

using EvePlaces = std::vector<const EvePlace*>;

// Removes those that `belong`, and returns them.
EvePlaces take_places(EvePlaces& places, auto belong) {
    EvePlaces taken;
    std::ranges::copy_if(places, std::back_inserter(taken), belong);
    std::erase_if(places, belong);
    return taken;
}

EvePlaces take_object(EvePlaces& places, Text object) {
    return take_places(places, [&](const EvePlace* place) { return place->object == object; });
}

void write_eve_group(JsonWriter& json, const LoggedAlert& alert, const EvePlaces& places) {
    std::vector<std::vector<std::string>> columns;
    std::size_t rows = 0;
    for (const EvePlace* place : places)
        rows = std::max(rows, columns.emplace_back(alert.items(place->field)).size());
    const bool is_array = places[0]->field.repeats();
    json.key(places[0]->group);
    if (is_array) json.start_array();
    for (std::size_t row = 0; row < (is_array ? rows : 1); ++row) {
        json.start_object();
        for (std::size_t column = 0; column < places.size(); ++column) {
            const FieldKind kind = places[column]->field.kind();
            if (row >= columns[column].size()) continue;
            if (const Text value = columns[column][row]; kind == FieldKind::text || !value.empty())
                write_value(json.key(places[column]->key), kind, value);
        }
        json.end_object();
    }
    if (is_array) json.end_array();
}

// The places are all in the object that is open.
void write_eve_members(JsonWriter& json, const LoggedAlert& alert, EvePlaces places, bool utc) {
    for (const EvePlace* place :
         take_places(places, [](const EvePlace* each) { return each->group.empty(); }))
        write_eve_place(json, alert, *place, utc);
    while (!places.empty()) {
        const auto is_in_group = [group = places[0]->group](const EvePlace* place) {
            return place->group == group;
        };
        write_eve_group(json, alert, take_places(places, is_in_group));
    }
}

// A context that was cut ends in a `fyke` object, of which a line must have only one.
std::string with_context(std::string line, Text context) {
    constexpr Text opening = R"(,"fyke":{)", cut = R"(,"fyke":{"truncated":true})";
    const std::size_t own = line.rfind(R"(,"fyke":{"action")");
    if (own != npos && context.ends_with(cut)) {
        context.remove_suffix(cut.size());
        line.insert(own + opening.size(), R"("truncated":true,)");
    }
    return line.insert(std::min(own, line.size() - 1), context);
}

bool is_in_eve(const EvePlace& place, const LoggedAlert& alert) {
    if (place.source != nullptr && !alert.context.empty()) return false;
    return alert.has(place.field) || place.field == "community_id" ||
           (place.field == "verdict" && alert.has("action"));
}

}  // namespace

std::string json_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style) {
    JsonWriter json;
    json.start_object();
    for (const AlertField field : fields) write_field(json, field.name(), alert, field, style);
    return json.end_object().text();
}

std::string eve_line(const LoggedAlert& alert, const AlertFieldSet& fields, bool utc) {
    EvePlaces places;
    for (const EvePlace& place : eve_places())
        if (fields[place.field.index] && is_in_eve(place, alert)) places.push_back(&place);

    JsonWriter json;
    json.start_object().member("timestamp", eve_time(alert.time.value_or(Time{}), utc));
    write_eve_context(json, alert);
    write_eve_members(json, alert, take_object(places, ""), utc);

    json.key("alert").start_object();
    json.member("action", alert.value("verdict", {}) == "blocked" ? "blocked" : "allowed");
    json.member("category", alert["class"] == "none" ? "" : alert["class"]);
    if (alert.has("metadata")) write_eve_metadata(json, alert["metadata"]);
    write_eve_members(json, alert, take_object(places, "alert"), utc);
    if (alert.has("target")) write_eve_target(json, alert);
    json.end_object();

    while (!places.empty()) {
        const Text object = places[0]->object;
        json.key(object).start_object();
        write_eve_members(json, alert, take_object(places, object), utc);
        complete_eve_object(json, alert, object);
        json.end_object();
    }
    return with_context(json.end_object().text(), alert.context);
}

}  // namespace fyke
