#include "daemon/system/signals.h"

#include <atomic>
#include <csignal>

namespace fyke {
namespace {

std::atomic<bool> stop = false;
std::atomic<bool> reload = false;

}  // namespace

void catch_stop_signals() {
    struct sigaction action {};
    action.sa_handler = [](int) { stop = true; };
    action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
}

bool stop_requested() noexcept { return stop.load(std::memory_order_relaxed); }

void catch_reload_signal() {
    std::signal(SIGHUP, [](int) { reload = true; });
}

bool take_reload_request() noexcept { return reload.exchange(false); }

}  // namespace fyke
