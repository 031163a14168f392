// Looks for what ruins a deployment, and says how to cure it. It changes nothing on the machine.
#pragma once

#include <span>
#include <vector>

#include "daemon/ports/live/port_device.h"
#include "engine/base/diagnostic.h"

namespace fyke {

// With an error fyke cannot run. With a warning it can, but may lose frames or miss them.
std::vector<Diagnostic> preflight(std::span<const PortDevice> devices, const Settings& settings);

}  // namespace fyke
