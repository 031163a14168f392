// The alerts of a Redis stream, and the other records of the stream beside it if they are wanted.
// Each comes once: one that was sent twice is known by its id.
#pragma once

#include "daemon/inspect/read/source.h"

namespace fyke {

Result<AlertSources> open_redis_sources(const std::string& url, const ReadOptions& options);

}  // namespace fyke
