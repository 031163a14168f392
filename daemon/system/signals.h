// SIGINT and SIGTERM as a request to finish in good order.
#pragma once

namespace fyke {

// From now on the first such signal only sets a flag. A second of its kind ends the process.
void catch_stop_signals();

bool stop_requested() noexcept;

}  // namespace fyke
