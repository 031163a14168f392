// DPDK's ports, polled in turn, as one Port. Inline, a frame leaves by the peer of the port that it
// came in on. On a request to stop, what is already in the receive rings is still handed out.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "daemon/ports/devices.h"
#include "daemon/ports/port.h"

namespace fyke {

// The frames that the ports themselves lost.
struct PortLosses {
    std::uint64_t receive_ring_full = 0;  // These two never reach the worker.
    std::uint64_t oversized = 0;
    std::uint64_t send_failed = 0;  // The worker had forwarded these.
};

class DpdkPorts : public Port {
public:
    // Once the ports have ended.
    virtual PortLosses losses() = 0;
};

// Starts DPDK, which a process can do only once.
Result<std::unique_ptr<DpdkPorts>> open_dpdk_ports(std::span<const PortDevice> devices,
                                                   bool is_inline, const DpdkSettings& dpdk);

}  // namespace fyke
