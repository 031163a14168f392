// Signals as requests: to finish in good order, to reload the rules, and to reopen the logs.
#pragma once

namespace fyke {

// From now on the first SIGINT or SIGTERM only sets a flag. A second of its kind ends the process.
void catch_stop_signals();

bool stop_requested() noexcept;

// From now on SIGUSR1 asks to reopen the logs, SIGUSR2 to reload, and SIGHUP for both. None of them
// ends the process, and a request waits until it is taken.
void catch_control_signals();

// Whether the request has come since the last call.
bool take_reload_request() noexcept;
bool take_reopen_request() noexcept;

}  // namespace fyke
