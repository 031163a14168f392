#include "daemon/control/supervisor.h"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

#include "daemon/system/log.h"

namespace fyke {
namespace {

constexpr std::chrono::seconds longest_turn{5};

void warn_of_oversized(const std::string& port) {
    log_warning(fmt::format(
        "frames from {} are too long to forward, and are dropped; make the MTUs agree", port));
}

}  // namespace

void tell_systemd(const std::string& state) { sd_notify(0, state.c_str()); }

void tell_systemd_of_reload() {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    tell_systemd(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now / std::chrono::microseconds(1)));
}

Supervisor::Supervisor(WorkerPool& pool, LivePorts& ports)
    : pool_(pool), ports_(ports), health_{.links = ports.check_links()} {
    if (std::uint64_t microseconds = 0; sd_watchdog_enabled(0, &microseconds) > 0)
        watchdog_ = std::chrono::microseconds(microseconds);
}

Result<void> Supervisor::check() {
    const Clock::time_point now = Clock::now();
    const bool has_advanced = pool_.has_advanced();
    if (has_advanced && watchdog_.count() > 0 && now - fed_ > watchdog_ / 4) {
        tell_systemd("WATCHDOG=1");
        fed_ = now;
    }

    Health next{.links = ports_.check_links(), .forwarded_a_second = health_.forwarded_a_second};
    for (std::size_t i = 0; i < next.links.size(); ++i) {
        const LinkState& link = next.links[i];
        if (link.is_replaced)
            return fail(
                fmt::format("{} was removed and has come back as a new interface, which "
                            "takes a restart",
                            link.port));
        if (link.is_up != health_.links[i].is_up)
            log_warning(fmt::format("{} has {}", link.port,
                                    link.is_up ? "its link again" : "lost its link"));
        if (link.had_oversized && ports_with_oversized_.insert(link.port).second)
            warn_of_oversized(link.port);
    }
    if (const std::chrono::duration<double> span = now - counted_; span.count() >= 1) {
        const std::uint64_t before = std::exchange(forwarded_, ports_.counts().forwarded);
        next.forwarded_a_second =
            static_cast<std::uint64_t>(static_cast<double>(forwarded_ - before) / span.count());
        counted_ = now;
    }

    const std::lock_guard lock(mutex_);
    if (has_advanced) advanced_ = now;
    health_ = std::move(next);
    return {};
}

Health Supervisor::health() const {
    const std::lock_guard lock(mutex_);
    Health health = health_;
    const Clock::time_point now = Clock::now();
    health.uptime = std::chrono::floor<std::chrono::seconds>(now - started_);
    if (now - advanced_ > longest_turn) health.problems.emplace_back("a worker has stalled");
    for (const LinkState& link : health.links)
        if (!link.is_up) health.problems.push_back(link.port + " has no link");
    return health;
}

}  // namespace fyke
