// Reads the lists that rules name. Rules may come from anyone, so they reach only what lies in
// their own folder, in the data folder or in the state folder.
#pragma once

#include <optional>
#include <string>

#include "daemon/settings/settings.h"

namespace fyke {

// The file need not exist. Fails if a link leads out of the folder, or leads nowhere.
Result<std::string> path_within(const std::string& folder, const std::string& name);

// None if `folder` has nothing of that name. Fails beyond the limit on a list's size.
Result<std::optional<SourceFile>> read_list_within(const std::string& folder,
                                                   const std::string& name);

// All but `read`. Fails if the GeoIP database cannot be read.
Result<ListSources> list_sources(const Settings& settings);

// An item of `lists.datasets`: a line of KEY:VALUE for each of its keys.
Result<void> add_dataset(Settings& settings, std::string_view item);

}  // namespace fyke
