// The two JSON formats: Snort's, which is flat, and the alert records of Suricata's EVE.
#pragma once

#include <string>
#include <string_view>

#include "daemon/log/logged_alert.h"

namespace fyke {

// One line of valid UTF-8, without a newline. An absent field is left out.
std::string json_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style);
std::string eve_line(const LoggedAlert& alert, const AlertFieldSet& fields, bool utc);

}  // namespace fyke
