// Folders that are slow to make, kept in $XDG_CACHE_HOME/fyke or else ~/.cache/fyke.
//
// An entry is filled under another name and then renamed, so it is whole or absent. It holds a hash
// of its files, and one that was damaged since is made again. Of several processes that want the
// same entry, one makes it and the others wait.
#pragma once

#include <functional>
#include <string>

#include "engine/base/result.h"

namespace fyke {

// Writes files into the folder that it is given. Sub-folders are scratch, and are not kept.
using FillFolder = std::function<Result<void>(const std::string& folder)>;

// The entry's absolute path. `name` has no dot, and says all that its content depends on.
Result<std::string> cached_folder(const std::string& name, const FillFolder& fill);

}  // namespace fyke
