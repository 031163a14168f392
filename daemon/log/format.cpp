#include "daemon/log/format.h"

#include <fmt/core.h>

#include "daemon/log/formats/csv.h"
#include "daemon/log/formats/json.h"
#include "daemon/log/formats/lines.h"
#include "daemon/log/formats/pcapng.h"
#include "daemon/log/formats/unified2.h"

namespace fyke {

AlertEncoder::AlertEncoder(AlertFormat format, const FieldChoice& fields, TimeStyle style)
    : format_(format),
      fields_(fields_of(format, fields)),
      field_set_(as_field_set(fields_)),
      style_(style) {}

void AlertEncoder::append(std::string& out, const LoggedAlert& alert) {
    switch (format_) {
        case AlertFormat::fast: (out += fast_line(alert, style_)) += '\n'; return;
        case AlertFormat::full: out += full_record(alert, style_); return;
        case AlertFormat::csv: (out += csv_line(alert, fields_, style_)) += '\n'; return;
        case AlertFormat::json: (out += json_line(alert, fields_, style_)) += '\n'; return;
        case AlertFormat::eve: (out += eve_line(alert, field_set_, style_.utc)) += '\n'; return;
        case AlertFormat::syslog:
            (out += syslog_line(alert, alert["sensor"], style_.utc)) += '\n';
            return;
        case AlertFormat::unified2: out += unified2_records(alert, ++events_); return;
        case AlertFormat::pcapng: break;
    }
    constexpr std::uint64_t ethernet = 1;
    const std::uint64_t link_type =
        alert.number("link_type").value_or(link_type_.value_or(ethernet));
    if (link_type_ != link_type) out += pcapng_section(link_type);
    link_type_ = link_type;
    out += pcapng_packet(alert);
}

std::string log_file_name(AlertFormat format) {
    switch (format) {
        case AlertFormat::eve: return "eve.json";
        case AlertFormat::unified2: return "unified2.log";
        case AlertFormat::pcapng: return "evidence.pcapng";
        default: return fmt::format("alert_{}.txt", format_name(format));
    }
}

std::string log_name(AlertFormat format, const AlertSettings& settings) {
    const auto named = settings.file_names.find(format);
    return named == settings.file_names.end() ? log_file_name(format) : named->second;
}

}  // namespace fyke
