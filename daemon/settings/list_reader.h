// Reads the lists that rules name. Rules may come from anyone, so they reach only what lies in
// their own folder or in the data folder.
#pragma once

#include <optional>
#include <string>

#include "engine/rule/source_file.h"

namespace fyke {

// Fails beyond the limit on a list's size.
Result<SourceFile> read_list_file(const std::string& path);

// None if `folder` has nothing of that name. Fails if a link leads out of the folder.
Result<std::optional<SourceFile>> read_list_within(const std::string& folder,
                                                   const std::string& name);

}  // namespace fyke
