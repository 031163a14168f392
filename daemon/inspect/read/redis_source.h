// The alerts of a Redis stream, each once: one that was sent twice is known by its id.
#pragma once

#include "daemon/inspect/read/source.h"

namespace fyke {

Result<std::unique_ptr<AlertSource>> open_redis_source(const std::string& url,
                                                       const ReadOptions& options);

}  // namespace fyke
