// How a running fyke stands: for people, as JSON, and for Prometheus.
#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "daemon/ports/live_ports.h"
#include "daemon/worker/totals.h"

namespace fyke {

struct ServiceStatus {
    Totals totals{};
    const DeviceCounters* device = nullptr;
    std::vector<std::uint64_t> inspected{};  // Packets, by worker.
    std::uint64_t open_flows = 0;
    std::uint64_t flow_memory = 0;
    std::uint64_t rules = 0;
    std::uint64_t reloads = 0;
    std::uint64_t failed_reloads = 0;
    bool is_inline = false;
    bool is_monitoring = false;
    std::chrono::seconds uptime{};
    std::uint64_t forwarded_a_second = 0;
    std::vector<LinkState> links{};
};

std::string status_text(const ServiceStatus& status);
std::string status_json(const ServiceStatus& status);
std::string status_metrics(const ServiceStatus& status);  // Prometheus's text format, 0.0.4.

}  // namespace fyke
