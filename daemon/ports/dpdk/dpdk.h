// PCI cards and virtual devices, through DPDK's poll-mode drivers.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "daemon/ports/live/nic.h"
#include "daemon/ports/live/port_device.h"

namespace fyke {

// DPDK runs for as long as this does. Its end closes every port.
struct DpdkRuntime {
    DpdkRuntime() = default;
    DpdkRuntime(DpdkRuntime&&) = delete;
    ~DpdkRuntime();
};

// Null if no device needs DPDK.
Result<std::shared_ptr<DpdkRuntime>> start_dpdk(std::span<const PortDevice> devices,
                                                const DpdkSettings& dpdk);

// As many as were planned if every port can steer to them, and otherwise one.
std::size_t count_dpdk_queues(std::span<const PortDevice> devices);

Result<std::unique_ptr<Nic>> open_dpdk_nic(std::shared_ptr<DpdkRuntime> runtime,
                                           const PortDevice& device, std::size_t queues,
                                           const DpdkSettings& dpdk);

// Whether DPDK loads its drivers from a folder, and none of them knows this card.
bool lacks_dpdk_driver(std::uint64_t vendor, std::uint64_t device);

}  // namespace fyke
