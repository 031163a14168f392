// The country of an address, from a database in MaxMind's format.
#pragma once

#include <functional>
#include <string>

#include "engine/rule/list_sources.h"

namespace fyke {

// The function has its own copy of the database, and may be called from any thread.
Result<std::function<Country(const Address&)>> open_countries(const std::string& path);

}  // namespace fyke
