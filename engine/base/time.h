// The packet clock. The engine never reads a clock of its own: time arrives with each frame.
#pragma once

#include <chrono>

namespace fyke {

using Duration = std::chrono::nanoseconds;
using Time = std::chrono::sys_time<Duration>;

}  // namespace fyke
