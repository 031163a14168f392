#include "daemon/ports/live/port_device.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>

#include "daemon/settings/values.h"
#include "daemon/system/capabilities.h"
#include "daemon/system/cores.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Kind = PortDevice::Kind;

constexpr std::size_t link_headers = 14 + 2 * 4;  // Ethernet and two VLAN tags.
constexpr std::size_t ring_frame_header = 96;     // The most that TPACKET_V2 puts before a frame.
constexpr std::size_t largest_ring_frame = 65536;
constexpr std::size_t most_ring_bytes = 32 << 20;
constexpr std::size_t usual_mtu = 1500;

std::size_t round_up(std::size_t number, std::size_t step) {
    return (number + step - 1) / step * step;
}

Result<PortDevice> interface_device(const Interface& interface, bool is_inline,
                                    std::size_t frames) {
    if (is_inline && !interface.is_ethernet)
        return fail(
            fmt::format("{} is not an Ethernet interface, so fyke can only listen on it; to block "
                        "there, use --nfqueue",
                        interface.name));

    // Offloads make frames of any length. Those that are longer than a slot wait in the socket's
    // buffer, which is small without this capability.
    const std::size_t longest = has_capability(CAP_NET_ADMIN) ? interface.mtu : largest_ring_frame;
    return PortDevice{.label = interface.name,
                      .device = interface.name,
                      .mtu = interface.mtu,
                      .interface = interface,
                      .ring = packet_ring(longest, frames)};
}

Result<PortDevice> pci_device(const std::string& port, std::size_t mtu) {
    const std::size_t length = pci_address_length(port);
    const std::string address = (length < 12 ? "0000:" : "") + lower_case(port.substr(0, length));
    if (access(("/sys/bus/pci/devices/" + address).c_str(), F_OK) != 0)
        return fail(
            fmt::format("no PCI device is at {}; `dpdk-devbind.py --status` lists them", address));
    return PortDevice{Kind::pci, address, address + port.substr(length), mtu};
}

std::string no_such_interface(const std::string& name) {
    const std::vector<std::string> names = interface_names();
    const std::vector<std::string_view> choices(names.begin(), names.end());
    const auto meant = closest(name, choices);
    return fmt::format("no interface is named {}; {}`ip link` lists them", name,
                       meant ? fmt::format("did you mean {}? ", *meant) : "");
}

Result<PortDevice> find_device(const std::string& port, bool is_inline, const DpdkSettings& dpdk) {
    const std::string name = port.substr(0, port.find(','));
    if (const auto interface = find_interface(port))
        return interface_device(*interface, is_inline, dpdk.ring_frames);
    if (port == "any")
        return interface_device({.name = port, .mtu = usual_mtu, .is_ethernet = false}, is_inline,
                                dpdk.ring_frames);
    if (pci_address_length(name) == name.size() && !name.empty()) return pci_device(port, dpdk.mtu);
    if (name.starts_with("net_") || name.starts_with("eth_") || name.starts_with("virtio_user"))
        return PortDevice{Kind::vdev, name, port, dpdk.mtu};
    return fail(no_such_interface(port));
}

// The kernel and a card hash differently, so a pair of one of each cannot steer.
void plan_queues(std::span<PortDevice> devices, const WorkerSettings& workers) {
    if (workers.count == 1) return;
    const auto interfaces = std::ranges::count(devices, Kind::interface, &PortDevice::kind);
    const bool may_steer =
        !workers.steer_in_software && (interfaces == 0 || interfaces == std::ssize(devices));
    for (PortDevice& device : devices) {
        device.queues = may_steer ? workers.count : 1;
        device.held_bursts = most_dealt_bursts;
    }
}

// One lcore, free to run wherever the process may. Left alone, DPDK starts a thread on every core.
std::string one_lcore() {
    std::string cores;
    for (const std::size_t core : allowed_cores())
        cores += fmt::format("{}{}", cores.empty() ? "" : ",", core);
    return fmt::format("--lcores=0@({})", cores);
}

bool chooses_cores(const std::string& argument) {
    return argument.starts_with("-l") || argument.starts_with("-c") ||
           argument.starts_with("--lcores");
}

}  // namespace

// So that slots lie end to end, a block is whole slots and whole pages.
PacketRing packet_ring(std::size_t mtu, std::size_t frames) {
    const std::size_t frame =
        std::min(round_up(ring_frame_header + link_headers + mtu, 128), largest_ring_frame);
    const std::size_t block = std::lcm(frame, static_cast<std::size_t>(getpagesize()));
    return {frame, block, round_up(std::min(frames, most_ring_bytes / frame), block / frame)};
}

std::size_t PortDevice::buffer_size() const {
    return round_up(std::max<std::size_t>(mtu + link_headers + 4, 2048), 1024);
}

std::size_t PortDevice::buffer_count(const DpdkSettings& dpdk) const {
    // The receive ring, a send ring and the backlog may all be full of them. The af_xdp driver's
    // rings have this size whatever it is asked for.
    constexpr std::size_t fixed_ring = 2048;
    if (kind == Kind::interface) return 0;
    return 2 * std::max(dpdk.ring_frames, fixed_ring) + dpdk.ring_frames +
           2 * held_bursts * wire_burst_size + 1024;
}

Result<std::vector<PortDevice>> find_devices(const Settings& settings) {
    std::vector<PortDevice> devices;
    for (const PortPair& pair : settings.ports) {
        for (const std::string& port : {pair.first, pair.second}) {
            if (port.empty()) continue;
            auto device = find_device(port, pair.is_inline(), settings.dpdk);
            if (!device) return fail(device.error());
            if (std::ranges::count(devices, device->device_name(), &PortDevice::device_name) > 0)
                return fail(fmt::format("the port {} is named twice", device->label));
            devices.push_back(std::move(*device));
        }
        if (!pair.is_inline()) continue;
        PortDevice& one = devices[devices.size() - 2];
        PortDevice& other = devices.back();
        one.has_dpdk_peer = other.kind != Kind::interface;
        other.has_dpdk_peer = one.kind != Kind::interface;
    }
    plan_queues(devices, settings.workers);
    return devices;
}

bool needs_dpdk(std::span<const PortDevice> devices) {
    return std::ranges::count(devices, Kind::interface, &PortDevice::kind) < std::ssize(devices);
}

std::size_t dpdk_megabytes(std::span<const PortDevice> devices, const DpdkSettings& dpdk) {
    if (!needs_dpdk(devices)) return 0;
    std::size_t pool_bytes = 0;
    for (const PortDevice& device : devices)
        pool_bytes += device.queues * device.buffer_count(dpdk) * device.buffer_size();
    // There is room for the buffers' headers, and for gaps between them.
    return 64 + ((pool_bytes + pool_bytes / (needs_huge_pages(devices, dpdk) ? 4 : 1)) >> 20);
}

bool needs_huge_pages(std::span<const PortDevice> devices, const DpdkSettings& dpdk) {
    return dpdk.huge_pages || std::ranges::count(devices, Kind::pci, &PortDevice::kind) > 0;
}

std::vector<std::string> eal_arguments(std::span<const PortDevice> devices,
                                       const DpdkSettings& dpdk) {
    std::vector<std::string> arguments{"fyke", "--no-telemetry", "--log-level=warning"};
    if (std::ranges::none_of(dpdk.eal_arguments, chooses_cores)) arguments.push_back(one_lcore());

    bool has_pci = false;
    for (const PortDevice& device : devices) {
        if (device.kind == Kind::interface) continue;
        has_pci |= device.kind == Kind::pci;
        arguments.push_back((device.kind == Kind::pci ? "--allow=" : "--vdev=") + device.device);
    }
    if (!has_pci) arguments.emplace_back("--no-pci");
    if (needs_huge_pages(devices, dpdk)) {
        arguments.emplace_back("--in-memory");
    } else {
        const std::size_t megabytes = dpdk_megabytes(devices, dpdk);
        arguments.insert(arguments.end(),
                         {"--no-huge", "--no-shconf", "-m", std::to_string(megabytes)});
    }
    arguments.insert(arguments.end(), dpdk.eal_arguments.begin(), dpdk.eal_arguments.end());
    return arguments;
}

}  // namespace fyke
