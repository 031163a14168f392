// Watches the workers and the links, and keeps systemd told. Outside systemd, telling does nothing.
#pragma once

#include <chrono>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "daemon/ports/live_ports.h"
#include "daemon/worker/worker_pool.h"

namespace fyke {

void tell_systemd(const std::string& state);
void tell_systemd_of_reload();

struct Health {
    std::vector<LinkState> links{};
    std::chrono::seconds uptime{};
    std::uint64_t forwarded_a_second = 0;
    std::vector<std::string> problems{};  // None if fyke is healthy.
};

class Supervisor {
public:
    static constexpr std::chrono::milliseconds period{100};

    Supervisor(WorkerPool& pool, LivePorts& ports);

    // About once a period. The watchdog is fed only while every worker keeps turning. Fails if
    // a port is lost for good.
    Result<void> check();

    // From any thread. It does not wait for a worker.
    Health health() const;

private:
    using Clock = std::chrono::steady_clock;

    WorkerPool& pool_;
    LivePorts& ports_;
    std::chrono::microseconds watchdog_{};  // 0 if there is none.
    Clock::time_point started_ = Clock::now();
    Clock::time_point fed_{};
    Clock::time_point counted_ = started_;
    std::uint64_t forwarded_ = 0;
    std::set<std::string> ports_with_oversized_;

    mutable std::mutex mutex_;
    Clock::time_point advanced_ = started_;
    Health health_;
};

}  // namespace fyke
