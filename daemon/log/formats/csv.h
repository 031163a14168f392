// Snort's `csv`: no heading, and a comma and a blank between cells. Nothing in it starts a formula
// in a spreadsheet.
#pragma once

#include <string>
#include <string_view>

#include "daemon/log/logged_alert.h"

namespace fyke {

// Without a newline.
std::string csv_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style);

// False unless the line has a fitting cell for each field, and names a rule. Leaves the time as
// text.
bool parse_csv(std::string_view line, const AlertFields& fields, LoggedAlert& alert);

}  // namespace fyke
