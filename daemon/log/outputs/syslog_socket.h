// Alerts as datagrams to a syslog daemon (RFC 3164). syslog(3) would hide what it loses, and would
// block on a daemon that hangs.
#pragma once

#include "daemon/log/outputs/output.h"

namespace fyke {

Result<std::unique_ptr<AlertOutput>> open_syslog(const AlertSettings& settings);

}  // namespace fyke
