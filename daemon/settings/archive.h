// A rule set as it is downloaded, a tar file that may be gzipped, unpacked in memory. Nothing is
// written, and links are left out.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "engine/base/result.h"
#include "engine/rule/input_limits.h"

namespace fyke {

// The text of each file, by its path in the archive.
using ArchiveFiles = std::map<std::string, std::string>;

bool is_archive(std::string_view bytes);

// Fails if it is damaged or too large, or if a path in it leads outside it.
Result<ArchiveFiles> unpack_archive(std::string_view bytes, TextBudget& budget);

}  // namespace fyke
