// Opens whichever kinds of port the settings name.
#pragma once

#include <memory>
#include <span>

#include "daemon/ports/live/port_device.h"
#include "daemon/ports/live_ports.h"

namespace fyke {

// Starts DPDK if a device needs it, which a process can do only once.
Result<std::unique_ptr<LivePorts>> open_ports(std::span<const PortDevice> devices,
                                              const Settings& settings);

}  // namespace fyke
