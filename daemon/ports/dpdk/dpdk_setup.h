// Brings one of DPDK's ports up.
#pragma once

#include <cstdint>
#include <vector>

#include "daemon/ports/live/port_device.h"

struct rte_mempool;

namespace fyke {

// A started port, with as many queues each way.
struct EthernetPort {
    std::uint16_t id = 0;
    std::size_t ring_frames = 0;    // As the driver has it, which may be fewer than were asked for.
    bool waits_for_reader = false;  // It makes frames only when asked, so it is never overloaded.
    std::vector<rte_mempool*> pools{};  // By queue.
};

Result<EthernetPort> start_port(const PortDevice& device, std::size_t queues,
                                const DpdkSettings& dpdk);

}  // namespace fyke
