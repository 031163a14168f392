// An ordinary interface, or `any`, as a Nic. Frames are inspected where the kernel put them.
#pragma once

#include <memory>

#include "daemon/ports/live/nic.h"
#include "daemon/ports/live/port_device.h"

namespace fyke {

Result<std::unique_ptr<Nic>> open_packet_nic(const PortDevice& device,
                                             const PipelineOptions& options);

}  // namespace fyke
