// SIGINT and SIGTERM as a request to finish in good order, and SIGHUP as one to reload.
#pragma once

namespace fyke {

// From now on the first such signal only sets a flag. A second of its kind ends the process.
void catch_stop_signals();

bool stop_requested() noexcept;

void catch_reload_signal();

// Whether it has come since the last call.
bool take_reload_request() noexcept;

}  // namespace fyke
