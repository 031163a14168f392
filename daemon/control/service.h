// fyke as a daemon: workers on live ports, and all that may be asked of them while they run.
#pragma once

#include <optional>

#include "daemon/control/reloader.h"
#include "daemon/control/sockets.h"
#include "daemon/log/file_store.h"
#include "daemon/ports/live_ports.h"

namespace fyke {

// Opened before all else, so that a second fyke is refused before it touches a port.
struct Listeners {
    std::optional<ControlSocket> control;
    Descriptor metrics;

    // The default socket is a convenience: without it, fyke warns and runs.
    static Result<Listeners> open(const Settings& settings);
};

struct ServicePlan {
    Configuration configuration;
    Reconfigure reconfigure;
    LivePorts& ports;
    const Listeners& listeners;
    AlertWriter& alerts;
    const DeviceCounters& circuit;
    const FileStore* files = nullptr;
};

// Until SIGINT or SIGTERM.
Result<Totals> run_service(ServicePlan plan);

}  // namespace fyke
