// Where alerts go, in which formats, and with which fields.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/settings/alert_fields.h"
#include "daemon/settings/record_settings.h"

namespace fyke {

enum class AlertFormat { fast, full, csv, json, eve, unified2, pcapng, syslog };

struct TimeStyle {
    bool utc = false;
    bool year = false;
};

// The fields of `csv` and `json`: the format's usual ones, or not, and then others.
struct FieldChoice {
    bool has_usual = true;
    AlertFields named{};
    bool has_payload = false;  // Also for `eve`.
};

// A Unix socket's path, or else a host and a port.
struct ServerAddress {
    std::string path{};
    std::string host{};
    std::uint16_t port = 0;

    std::string text() const;
};

struct RedisAddress {
    ServerAddress server{};
    std::string user{};
    std::string password{};
    std::string database{};
    std::string stream = "fyke:alerts";
};

// After the name of the alerts' stream, for that of the records.
inline constexpr std::string_view records_stream_suffix = ":records";

struct AlertSettings {
    std::vector<AlertFormat> formats{AlertFormat::fast};
    std::string directory{};                          // Empty for standard output.
    std::map<AlertFormat, std::string> file_names{};  // Where they are not the usual ones.
    TimeStyle time{};
    FieldChoice fields{};
    std::string sensor{};       // Empty for the host's name.
    std::size_t queue = 16384;  // Alerts that may wait to be written.

    RecordSettings records{};
    bool eve_has_alerts = true;  // A suricata.yaml may list other types alone.

    std::size_t rotate_size = 0;  // 0 for never.
    std::size_t rotate_keep = 0;  // 0 for all.

    ServerAddress syslog{.path = "/dev/log"};
    std::size_t syslog_facility = 4;  // RFC 5424, section 6.2.1.

    std::optional<RedisAddress> redis{};
    std::size_t redis_queue = 64 << 20;    // Bytes that may wait while the server is away.
    std::size_t redis_length = 1'000'000;  // Entries that the stream is trimmed to.

    // How many formats would go to standard output.
    std::size_t on_standard_output() const;
};

std::string_view format_name(AlertFormat format);

// Also by Snort's name for it, such as alert_fast. Nothing for "none".
Result<std::optional<AlertFormat>> parse_alert_format(std::string_view text);

// Names that blanks or commas part, among which may be `default` and `all`.
Result<void> add_fields(std::string_view text, FieldChoice& choice);

// Those that a format is made from: for `csv` and `json`, in order.
AlertFields fields_of(AlertFormat format, const FieldChoice& choice);
AlertFields fields_for_redis(const FieldChoice& choice);

// What all the outputs need, of an alert and so of the pipeline.
AlertFieldSet fields_needed(const AlertSettings& settings);
EvidenceLevel evidence_needed(const AlertSettings& settings);

// A path, or HOST[:PORT] for UDP.
Result<ServerAddress> parse_syslog_address(std::string_view text);
Result<std::size_t> parse_syslog_facility(std::string_view text);

// redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE][?stream=NAME], or redis+unix:// with a path for
// the host. No error shows the password.
Result<RedisAddress> parse_redis_url(std::string_view url);

}  // namespace fyke
