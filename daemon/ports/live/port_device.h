// From the ports that an operator names to what the kernel or DPDK must be told. Nothing here
// starts DPDK or changes the machine, so `fyke check` does the same.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "daemon/ports/live/interface.h"
#include "daemon/ports/port.h"
#include "daemon/settings/settings.h"

namespace fyke {

// The receive ring that the kernel shares with a packet socket.
struct PacketRing {
    std::size_t frame_size = 0;
    std::size_t block_size = 0;
    std::size_t frames = 0;

    std::size_t bytes() const { return frames * frame_size; }
};

PacketRing packet_ring(std::size_t mtu, std::size_t frames);

struct PortDevice {
    enum class Kind { interface, pci, vdev };

    Kind kind = Kind::interface;
    std::string label;   // What the operator calls it.
    std::string device;  // What DPDK does, with arguments after a comma; or the label again.
    std::size_t mtu = 0;
    Interface interface {};  // These two are for Kind::interface alone.
    PacketRing ring{};
    std::size_t queues = 1;  // As planned. A card may turn out to have just one that is of use.
    std::size_t held_bursts = most_held_bursts;
    bool has_dpdk_peer = false;  // Which finishes no checksum and segments no frame.

    std::string device_name() const { return device.substr(0, device.find(',')); }
    std::size_t buffer_size() const;                           // Of an mbuf, without its headroom.
    std::size_t buffer_count(const DpdkSettings& dpdk) const;  // For each queue.
};

// One for each port, in order, so that inline the peer of device i is i ^ 1. Fails with advice if a
// port is missing.
Result<std::vector<PortDevice>> find_devices(const Settings& settings);

bool needs_dpdk(std::span<const PortDevice> devices);

// What DPDK needs for itself and for these ports.
std::size_t dpdk_megabytes(std::span<const PortDevice> devices, const DpdkSettings& dpdk);
bool needs_huge_pages(std::span<const PortDevice> devices, const DpdkSettings& dpdk);

// DPDK sees the named devices and no other, and shares nothing with other DPDK processes.
std::vector<std::string> eal_arguments(std::span<const PortDevice> devices,
                                       const DpdkSettings& dpdk);

}  // namespace fyke
