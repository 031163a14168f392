// Snort's three formats for people: `fast`, `full`, and the line that it sends to syslog. Control
// characters and bytes that are not UTF-8 are written as \xNN, so no text can forge a record.
#pragma once

#include <string>
#include <string_view>

#include "daemon/log/formats/log_piece.h"
#include "daemon/log/logged_alert.h"
#include "daemon/log/times.h"

namespace fyke {

// Without a newline. A syslog line names no host if `host` is empty.
std::string fast_line(const LoggedAlert& alert, TimeStyle style);
std::string syslog_line(const LoggedAlert& alert, std::string_view host, bool utc);

std::string full_record(const LoggedAlert& alert, TimeStyle style);

// These read Snort 2's forms too. `line` is what follows the time.
bool parse_fast(std::string_view line, LoggedAlert& alert);
bool parse_syslog(std::string_view line, LoggedAlert& alert);

// Of a line that parse_syslog() refused: whether it set out to be an alert.
bool opens_as_syslog_alert(std::string_view line);

// Where a second `fast` record starts, in a whole line whose first was torn; or npos.
std::size_t joined_fast_record(std::string_view line);

inline constexpr std::string_view full_opening = "[**] [";

// `text` starts with that.
LogPiece take_full(std::string_view text, TimeReader& times, LoggedAlert& alert);

}  // namespace fyke
