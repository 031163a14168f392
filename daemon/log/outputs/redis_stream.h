// Alerts to a Redis stream, from a queue and a thread of its own, so that a server which is away
// holds up no other output. An alert leaves the queue once the server has acknowledged it, so
// one may arrive twice: readers drop the second by its id.
#pragma once

#include "daemon/log/outputs/output.h"

namespace fyke {

// Records have a stream and a queue of their own, so that they push no alert out of either.
enum class StreamOf : bool { alerts, records };

std::unique_ptr<AlertOutput> open_redis_stream(const AlertSettings& settings, StreamOf kind);

}  // namespace fyke
