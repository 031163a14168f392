// Writes alerts in any of the formats.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "daemon/log/escapes.h"
#include "daemon/log/logged_alert.h"

namespace fyke {

class AlertEncoder {
public:
    AlertEncoder(AlertFormat format, const FieldChoice& fields, TimeStyle style);

    // Appends a whole record: in a text format, with its last newline.
    void append(std::string& out, const LoggedAlert& alert);

    // What comes next is the start of a file.
    void start_over() { link_type_.reset(); }

private:
    AlertFormat format_;
    AlertFields fields_;
    AlertFieldSet field_set_;
    TimeStyle style_;
    std::uint32_t events_ = 0;
    std::optional<std::uint64_t> link_type_;  // Of the pcapng section that is open.
};

constexpr bool is_binary(AlertFormat format) {
    return format == AlertFormat::unified2 || format == AlertFormat::pcapng;
}

// Snort's or Suricata's name for a log in this format.
std::string log_file_name(AlertFormat format);
// The one that the settings give it, which may be a whole path; or else the usual one.
std::string log_name(AlertFormat format, const AlertSettings& settings);

}  // namespace fyke
