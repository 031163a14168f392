// Netfilter's queues as ports. The firewall's rules say which packets come, and the kernel forwards
// those that fyke accepts.
#pragma once

#include <memory>

#include "daemon/ports/live_ports.h"
#include "daemon/settings/settings.h"

namespace fyke {

Result<std::unique_ptr<LivePorts>> open_nfqueues(const Settings& settings);

}  // namespace fyke
