// Brings DPDK and one of its ports up, and down again.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "daemon/ports/devices.h"
#include "daemon/ports/packet_socket.h"

namespace fyke {

// A started port, with one queue each way.
struct EthernetPort {
    PortDevice device;
    std::uint16_t id = 0;
    std::optional<PacketSocket> socket{};  // For an interface.
};

Result<void> start_eal(std::span<const PortDevice> devices, const DpdkSettings& dpdk);
Result<EthernetPort> start_port(const PortDevice& device, bool is_inline, const DpdkSettings& dpdk);

// Closes every port too.
void stop_eal();

}  // namespace fyke
