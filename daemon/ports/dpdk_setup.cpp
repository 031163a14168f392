#include "daemon/ports/dpdk_setup.h"

#include <fmt/core.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_log.h>

#include <algorithm>
#include <cstdio>

#include "daemon/system/log.h"

namespace fyke {
namespace {

using Kind = PortDevice::Kind;

constexpr std::string_view pci_advice =
    "a PCI port needs root, huge pages (`dpdk-hugepages.py --setup 1G`) and, for most cards, "
    "`dpdk-devbind.py --bind vfio-pci`";

Result<void> checked(int status, std::string_view step) {
    if (status >= 0) return {};
    return fail(fmt::format("cannot {}: {}", step, rte_strerror(-status)));
}

Result<void> set_up_queues(std::uint16_t id, const PortDevice& device, const DpdkSettings& dpdk) {
    const int node = rte_eth_dev_socket_id(id);
    constexpr unsigned cached_buffers = 64;
    rte_mempool* const pool = rte_pktmbuf_pool_create(
        fmt::format("port{}", id).c_str(), static_cast<unsigned>(device.buffer_count(dpdk)),
        cached_buffers, 0, static_cast<std::uint16_t>(device.buffer_size() + RTE_PKTMBUF_HEADROOM),
        device.kind == Kind::pci ? node : SOCKET_ID_ANY);
    if (!pool) return checked(-rte_errno, "make its buffers");

    rte_eth_conf configuration{};
    // An interface keeps its own MTU, which the af_packet driver would refuse if above 1,500.
    if (device.kind != Kind::interface)
        configuration.rxmode.mtu = static_cast<std::uint32_t>(dpdk.mtu);
    auto receive_ring = static_cast<std::uint16_t>(dpdk.ring_frames);
    auto send_ring = receive_ring;
    const auto on_node = static_cast<unsigned>(node);

    int status = rte_eth_dev_configure(id, 1, 1, &configuration);
    if (status == 0) status = rte_eth_dev_adjust_nb_rx_tx_desc(id, &receive_ring, &send_ring);
    if (status == 0) status = rte_eth_rx_queue_setup(id, 0, receive_ring, on_node, nullptr, pool);
    if (status == 0) status = rte_eth_tx_queue_setup(id, 0, send_ring, on_node, nullptr);
    return checked(status, "set up its queues");
}

// Until the driver bound its socket and fyke filtered it, it took in the frames of every interface.
void discard_early_frames(const EthernetPort& port) {
    rte_mbuf* frame = nullptr;
    for (std::size_t i = 0; i < port.device.ring.frames && rte_eth_rx_burst(port.id, 0, &frame, 1);
         ++i)
        rte_pktmbuf_free(frame);
    port.socket->take_overruns();
}

Result<void> start(EthernetPort& port, bool is_inline, const DpdkSettings& dpdk) {
    const PortDevice& device = port.device;
    if (rte_eth_dev_get_port_by_name(device.device_name().c_str(), &port.id) != 0)
        return fail(fmt::format("DPDK could not open it; {}",
                                device.kind == Kind::pci ? pci_advice : "see its messages above"));
    if (auto done = set_up_queues(port.id, device, dpdk); !done) return done;
    // Starting a port sets the interface's flag to what DPDK believes it to be.
    if (device.interface.is_promiscuous) rte_eth_promiscuous_enable(port.id);
    if (auto done = checked(rte_eth_dev_start(port.id), "start it"); !done) return done;

    if (device.kind == Kind::interface) {
        // The loopback interface shows each frame twice: going out, and coming in.
        const bool ignore_outgoing = is_inline || device.interface.is_loopback;
        return PacketSocket::adopt(device.interface, ignore_outgoing).map([&](PacketSocket socket) {
            port.socket = socket;
            discard_early_frames(port);
        });
    }
    if (rte_eth_promiscuous_enable(port.id) != 0 && device.kind == Kind::pci)
        log_warning(
            fmt::format("{} cannot be promiscuous, and sees only its own frames", device.label));
    return {};
}

}  // namespace

Result<void> start_eal(std::span<const PortDevice> devices, const DpdkSettings& dpdk) {
    std::vector<std::string> arguments = eal_arguments(devices, dpdk);
    std::vector<char*> pointers;
    pointers.reserve(arguments.size() + 1);
    for (std::string& argument : arguments) pointers.push_back(argument.data());
    pointers.push_back(nullptr);

    rte_openlog_stream(stderr);
    if (rte_eal_init(static_cast<int>(arguments.size()), pointers.data()) >= 0) return {};
    const bool has_pci = std::ranges::count(devices, Kind::pci, &PortDevice::kind) > 0;
    return fail(
        fmt::format("DPDK did not start; {}", has_pci ? pci_advice : "see its messages above"));
}

Result<EthernetPort> start_port(const PortDevice& device, bool is_inline,
                                const DpdkSettings& dpdk) {
    EthernetPort port{device};
    if (const auto started = start(port, is_inline, dpdk); !started)
        return fail(fmt::format("port {}: {}", device.label, started.error()));
    return port;
}

void stop_eal() {
    for (std::uint16_t id = 0; id < RTE_MAX_ETHPORTS; ++id)
        if (rte_eth_dev_is_valid_port(id) && rte_eth_dev_stop(id) == 0) rte_eth_dev_close(id);
    rte_eal_cleanup();
}

}  // namespace fyke
