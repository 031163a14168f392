// A log in the alerts' folder, or standard output. It is rotated, reopened and cut back after a
// failed write only between records, so it never holds part of one, unless the process is killed.
// A pipe whose reader stalls within a record gets the rest of it before any other.
// A log that is removed or renamed is made anew, with its folder, before the next write.
#pragma once

#include "daemon/log/outputs/output.h"

namespace fyke {

Result<std::unique_ptr<AlertOutput>> open_log_file(AlertFormat format,
                                                   const AlertSettings& settings);

}  // namespace fyke
