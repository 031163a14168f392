#include "daemon/system/signals.h"

#include <atomic>
#include <csignal>
#include <initializer_list>

namespace fyke {
namespace {

std::atomic<bool> stop = false;
std::atomic<bool> reload = false;
std::atomic<bool> reopen = false;

}  // namespace

void catch_stop_signals() {
    struct sigaction action {};
    action.sa_handler = [](int) { stop = true; };
    action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
}

bool stop_requested() noexcept { return stop.load(std::memory_order_relaxed); }

void catch_control_signals() {
    struct sigaction action {};
    action.sa_handler = [](int signal) {
        if (signal != SIGUSR2) reopen = true;
        if (signal != SIGUSR1) reload = true;
    };
    action.sa_flags = SA_RESTART;
    for (const int signal : {SIGHUP, SIGUSR1, SIGUSR2}) sigaction(signal, &action, nullptr);
}

bool take_reload_request() noexcept { return reload.exchange(false); }

bool take_reopen_request() noexcept { return reopen.exchange(false); }

}  // namespace fyke
