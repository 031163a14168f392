#include "daemon/settings/alert_settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/settings/values.h"
#include "engine/base/text.h"
#include "engine/protocol/http/percent_decoder.h"

namespace fyke {
namespace {

using Text = std::string_view;

// As AlertFormat, and then none.
constexpr auto format_names = std::to_array<Text>(
    {"fast", "full", "csv", "json", "eve", "unified2", "pcapng", "syslog", "none"});

void add(AlertFields& fields, const AlertFields& more) {
    for (const AlertField field : more)
        if (std::ranges::count(fields, field) == 0) fields.push_back(field);
}

AlertFields chosen(AlertFields usual, const FieldChoice& choice) {
    if (!choice.has_usual && !choice.named.empty()) usual.clear();
    add(usual, choice.named);
    if (choice.has_payload) add(usual, {"references", "b64_data", "matches"});
    return usual;
}

// What the `fast` line has, and more.
AlertFields basics_and(const AlertFields& more) {
    AlertFields fields{"timestamp", "action",   "gid",      "sid",   "rev",
                       "msg",       "class",    "priority", "proto", "src_addr",
                       "src_port",  "dst_addr", "dst_port"};
    add(fields, more);
    return fields;
}

AlertFields eve_fields(const FieldChoice& choice) {
    AlertFields fields = basics_and({"pkt_num", "dir", "vlan", "service", "icmp_type", "icmp_code",
                                     "ip_proto", "community_id", "capture", "sensor", "verdict",
                                     "ruleset", "metadata", "references", "flow_id", "target"});
    for (const EvePlace& place : eve_places())
        if (place.source != nullptr || place.object == "flow") add(fields, {place.field});
    if (choice.has_payload) add(fields, {"b64_data", "b64_packet", "link_type", "matches"});
    return fields;
}

// An IPv6 address stands in brackets.
Result<ServerAddress> parse_host(Text text, std::uint16_t usual_port) {
    const std::size_t colon = text.find(':', text.starts_with('[') ? text.find(']') : 0);
    const Text host = trim(text.substr(0, colon), "[]");
    const auto port = colon == Text::npos ? usual_port : parse_unsigned(text.substr(colon + 1));
    if (host.empty()) return fail("the host is missing");
    if (!port || *port == 0 || *port > 65535) return fail("the port is not from 1 to 65535");
    return ServerAddress{.host = std::string(host), .port = static_cast<std::uint16_t>(*port)};
}

// RFC 3986, section 2.1.
std::string unescaped(Text text) {
    std::string plain(text);
    auto* bytes = reinterpret_cast<std::uint8_t*>(plain.data());
    plain.resize(
        static_cast<std::size_t>(percent_decode(as_bytes(text), bytes, Decodings::one) - bytes));
    return plain;
}

}  // namespace

std::string ServerAddress::text() const {
    if (!path.empty()) return path;
    return host.find(':') == Text::npos ? fmt::format("{}:{}", host, port)
                                        : fmt::format("[{}]:{}", host, port);
}

std::size_t AlertSettings::on_standard_output() const {
    if (!directory.empty()) return 0;
    return formats.size() -
           static_cast<std::size_t>(std::ranges::count(formats, AlertFormat::syslog));
}

Text format_name(AlertFormat format) { return format_names[static_cast<std::size_t>(format)]; }

Result<std::optional<AlertFormat>> parse_alert_format(Text text) {
    constexpr Text snort_prefix = "alert_";
    if (text.starts_with(snort_prefix)) text.remove_prefix(snort_prefix.size());
    return parse_choice(text, format_names).map([](std::size_t index) {
        return format_names[index] == "none" ? std::nullopt
                                             : std::optional(static_cast<AlertFormat>(index));
    });
}

Result<void> add_fields(Text text, FieldChoice& choice) {
    const auto names = split(text, " \t\r\n,");
    if (names.empty()) return fail("name some fields, or default, or all");
    for (const Text name : names) {
        if (name == "default") {
            choice.has_usual = true;
        } else if (name == "all") {
            add(choice.named, all_alert_fields());
        } else if (const auto field = find_alert_field(name)) {
            add(choice.named, {*field});
        } else {
            return fail(field.error());
        }
    }
    return {};
}

AlertFields fields_of(AlertFormat format, const FieldChoice& choice) {
    switch (format) {
        case AlertFormat::csv:
            return chosen({"timestamp", "pkt_num", "proto", "pkt_gen", "pkt_len", "dir", "src_ap",
                           "dst_ap", "rule", "action"},
                          choice);
        case AlertFormat::json:
            return chosen({"timestamp", "seconds", "pkt_num", "action", "gid", "sid", "rev", "msg",
                           "class", "priority", "proto", "dir", "vlan", "src_addr", "src_port",
                           "dst_addr", "dst_port", "capture"},
                          choice);
        case AlertFormat::eve: return eve_fields(choice);
        case AlertFormat::full: return basics_and({"headers", "references"});
        case AlertFormat::unified2:
            return basics_and({"vlan", "ip_proto", "icmp_type", "icmp_code", "xff", "http_host",
                               "http_uri", "link_type", "b64_packet"});
        case AlertFormat::pcapng: return basics_and({"eth_len", "link_type", "b64_packet"});
        case AlertFormat::syslog: return basics_and({"sensor"});
        case AlertFormat::fast: break;
    }
    return basics_and({});
}

AlertFields fields_for_redis(const FieldChoice& choice) {
    AlertFields fields = fields_of(AlertFormat::json, choice);
    add(fields, {"timestamp", "seconds", "rule", "sensor", "id", "flow_id"});
    return fields;
}

AlertFieldSet fields_needed(const AlertSettings& settings) {
    AlertFieldSet needed;
    for (const AlertFormat format : settings.formats) {
        AlertFieldSet fields = as_field_set(fields_of(format, settings.fields));
        // The pipeline describes a protocol's object itself.
        for (const EvePlace& place : eve_places())
            if (format == AlertFormat::eve && !place.is_fixed()) fields.reset(place.field.index);
        needed |= fields;
    }
    if (settings.redis) needed |= as_field_set(fields_for_redis(settings.fields));
    return needed;
}

EvidenceLevel evidence_needed(const AlertSettings& settings) {
    const AlertFieldSet needed = fields_needed(settings);
    EvidenceLevel level = EvidenceLevel::none;
    for (std::size_t row = 0; row < alert_field_rows().size(); ++row)
        if (needed[row]) level = std::max(level, alert_field_rows()[row].needs);
    return level;
}

Result<ServerAddress> parse_syslog_address(Text text) {
    if (text.starts_with('/')) return ServerAddress{.path = std::string(text)};
    if (text.find('/') != Text::npos) return fail("expected a socket's whole path, or HOST:PORT");
    return parse_host(text, 514);
}

Result<std::size_t> parse_syslog_facility(Text text) {
    constexpr auto names =
        std::to_array<Text>({"user", "daemon", "auth", "authpriv", "local0", "local1", "local2",
                             "local3", "local4", "local5", "local6", "local7"});
    constexpr std::array<std::size_t, names.size()> numbers{1,  3,  4,  10, 16, 17,
                                                            18, 19, 20, 21, 22, 23};
    return parse_choice(text, names).map([&](std::size_t index) { return numbers[index]; });
}

Result<RedisAddress> parse_redis_url(Text url) {
    if (url.starts_with("rediss://")) return fail("fyke has no TLS; reach the server by a tunnel");
    const bool is_unix = url.starts_with("redis+unix://");
    if (!is_unix && !url.starts_with("redis://"))
        return fail("expected redis://HOST[:PORT] or redis+unix:///PATH");
    url.remove_prefix(url.find("//") + 2);

    RedisAddress address;
    if (const std::size_t at = url.rfind('@'); at != Text::npos && !url.starts_with('/')) {
        const Text login = url.substr(0, at);
        const std::size_t colon = login.find(':');
        if (colon != Text::npos) address.user = unescaped(login.substr(0, colon));
        address.password = unescaped(login.substr(colon + 1));
        url.remove_prefix(at + 1);
    }
    if (const std::size_t query = url.find('?'); query != Text::npos) {
        constexpr Text key = "?stream=";
        if (!url.substr(query).starts_with(key) || url.size() == query + key.size() ||
            url.find('=', url.find('&', query)) != Text::npos)
            return fail("only stream=NAME may follow the question mark");
        address.stream = unescaped(url.substr(query + key.size()));
        url = url.substr(0, query);
    }
    if (is_unix) {
        address.server.path = unescaped(url);
        if (url.empty()) return fail("the socket's path is missing");
        if (url.find(':') < url.find('/')) return fail("an @ must follow the password");
        return address;
    }
    const std::size_t slash = url.find('/');
    if (slash != Text::npos) address.database = url.substr(slash + 1);
    if (!address.database.empty() && !parse_unsigned(address.database))
        return fail("the database is not a number; name a stream with ?stream=NAME");
    return parse_host(url.substr(0, slash), 6379).map([&](const ServerAddress& server) {
        address.server = server;
        return address;
    });
}

}  // namespace fyke
