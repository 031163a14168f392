// The alerts of one file, or of standard input. Following goes on into the files that rotation
// makes, however many there have been since the last look.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/inspect/read/source.h"
#include "daemon/system/file.h"

namespace fyke {

// "-" is standard input. A file that is not followed is opened only when it is first read.
std::unique_ptr<AlertSource> open_log(const std::string& path, const ReadOptions& options);

// A file that has no name, from where it stands.
std::unique_ptr<AlertSource> open_log(Descriptor file, const ReadOptions& options);

// By the records near its start. None if it has none there.
std::optional<AlertFormat> format_of_log(const std::string& path, const ReadOptions& options);

// The regular files in a folder, from the one that was written longest ago. Those with the
// names of rotated logs, which end in a number or are compressed, come before all others.
Result<std::vector<std::string>> files_by_age(const std::string& folder);

}  // namespace fyke
