#include "daemon/ports/dpdk/dpdk_setup.h"

#include <fmt/core.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "daemon/ports/dpdk/card_plan.h"
#include "daemon/ports/dpdk/dpdk.h"
#include "daemon/system/cores.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

using Kind = PortDevice::Kind;

Result<void> checked(int status, std::string_view step) {
    if (status >= 0) return {};
    return fail(fmt::format("cannot {}: {}", step, rte_strerror(-status)));
}

std::optional<std::uint16_t> id_of(const PortDevice& device) {
    std::uint16_t id = 0;
    if (rte_eth_dev_get_port_by_name(device.device_name().c_str(), &id) != 0) return std::nullopt;
    return id;
}

// All zero if the driver does not say.
rte_eth_dev_info info_of(std::uint16_t id) {
    rte_eth_dev_info info{};
    return rte_eth_dev_info_get(id, &info) == 0 ? info : rte_eth_dev_info{};
}

bool waits_for_reader(const PortDevice& device) {
    return device.device.starts_with("net_null") ||
           device.device.find("rx_pcap=") != std::string::npos;
}

// On small pages, rte_pktmbuf_pool_create() leaves gaps so that no buffer crosses a page. The
// af_xdp driver takes buffers to lie end to end, and loses those that are beyond where it expects
// the last.
rte_mempool* make_pool(const std::string& name, const PortDevice& device, int node,
                       const DpdkSettings& dpdk) {
    constexpr unsigned cached_buffers = 64;
    rte_pktmbuf_pool_private layout{};
    layout.mbuf_data_room_size =
        static_cast<std::uint16_t>(device.buffer_size() + RTE_PKTMBUF_HEADROOM);
    const auto count = static_cast<unsigned>(device.buffer_count(dpdk));
    if (rte_eal_has_hugepages())
        return rte_pktmbuf_pool_create(name.c_str(), count, cached_buffers, 0,
                                       layout.mbuf_data_room_size, node);
    return rte_mempool_create(name.c_str(), count,
                              unsigned{sizeof(rte_mbuf)} + layout.mbuf_data_room_size,
                              cached_buffers, sizeof layout, rte_pktmbuf_pool_init, &layout,
                              rte_pktmbuf_init, nullptr, node, RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

// Each queue has a pool of its own, on the card's NUMA node.
Result<void> set_up_queues(EthernetPort& port, const PortDevice& device, std::uint16_t queues,
                           const DpdkSettings& dpdk) {
    const int node = rte_eth_dev_socket_id(port.id);
    const auto on_node = static_cast<unsigned>(node);
    const rte_eth_conf configuration = plan_configuration(info_of(port.id), queues, device.mtu);
    auto receive_ring = static_cast<std::uint16_t>(dpdk.ring_frames);
    auto send_ring = receive_ring;
    int status = rte_eth_dev_configure(port.id, queues, queues, &configuration);
    if (status == 0) status = rte_eth_dev_adjust_nb_rx_tx_desc(port.id, &receive_ring, &send_ring);
    port.ring_frames = receive_ring;

    for (std::uint16_t queue = 0; queue < queues && status == 0; ++queue) {
        rte_mempool* const pool = port.pools.emplace_back(
            make_pool(fmt::format("port{}.{}", port.id, queue), device,
                      device.kind == Kind::pci ? node : SOCKET_ID_ANY, dpdk));
        if (!pool) return checked(-rte_errno, "make its buffers");
        status = rte_eth_rx_queue_setup(port.id, queue, receive_ring, on_node, nullptr, pool);
        if (status == 0)
            status = rte_eth_tx_queue_setup(port.id, queue, send_ring, on_node, nullptr);
    }
    return checked(status, "set up its queues");
}

// To some drivers, iavf among them, promiscuous means unicast alone. IPv6 needs multicast to find
// its neighbours.
void take_all_frames(std::uint16_t id, const PortDevice& device) {
    const bool takes_unicast = rte_eth_promiscuous_enable(id) == 0;
    const int multicast = rte_eth_allmulticast_enable(id);
    if (device.kind == Kind::pci && (!takes_unicast || (multicast != 0 && multicast != -ENOTSUP)))
        log_warning(
            fmt::format("{} cannot be promiscuous, and sees only its own frames", device.label));
}

// Debian has a package for each of DPDK's drivers.
constexpr std::string_view vdev_advice =
    "see its messages above, and make sure that the librte-net-* package of each vdev is installed";

}  // namespace

DpdkRuntime::~DpdkRuntime() {
    for (std::uint16_t id = 0; id < RTE_MAX_ETHPORTS; ++id)
        if (rte_eth_dev_is_valid_port(id) && rte_eth_dev_stop(id) == 0) rte_eth_dev_close(id);
    rte_eal_cleanup();
}

Result<std::shared_ptr<DpdkRuntime>> start_dpdk(std::span<const PortDevice> devices,
                                                const DpdkSettings& dpdk) {
    if (!needs_dpdk(devices)) return nullptr;
    std::vector<std::string> arguments = eal_arguments(devices, dpdk);
    std::vector<char*> pointers;
    pointers.reserve(arguments.size() + 1);
    for (std::string& argument : arguments) pointers.push_back(argument.data());
    pointers.push_back(nullptr);

    rte_openlog_stream(stderr);
    const std::vector<std::size_t> cores = allowed_cores();
    const int status = rte_eal_init(static_cast<int>(arguments.size()), pointers.data());
    run_on(cores);  // DPDK may have tied this thread, and so all that it makes, to one.
    if (status >= 0) return std::make_shared<DpdkRuntime>();
    const bool has_vdev = std::ranges::count(devices, Kind::vdev, &PortDevice::kind) > 0;
    return fail(
        fmt::format("DPDK did not start; {}", has_vdev ? vdev_advice : "see its messages above"));
}

std::size_t count_dpdk_queues(std::span<const PortDevice> devices) {
    const auto steers = [](const PortDevice& device) {
        const auto id = id_of(device);
        return id && can_steer(info_of(*id), device.queues);
    };
    return std::ranges::all_of(devices, steers) ? devices.front().queues : 1;
}

Result<EthernetPort> start_port(const PortDevice& device, std::size_t queues,
                                const DpdkSettings& dpdk) {
    const auto id = id_of(device);
    if (!id) return fail("DPDK could not open it; see its messages above");
    EthernetPort port{.id = *id, .waits_for_reader = waits_for_reader(device)};
    return set_up_queues(port, device, static_cast<std::uint16_t>(queues), dpdk)
        .and_then([&] { return checked(rte_eth_dev_start(port.id), "start it"); })
        .and_then([&]() -> Result<void> {
            take_all_frames(port.id, device);
            if (queues == 1) return {};
            const rte_eth_dev_info info = info_of(port.id);
            auto table = plan_redirection(info, queues);
            return checked(rte_eth_dev_rss_reta_update(port.id, table.data(), info.reta_size),
                           "steer frames to its queues (set workers.steering to software)");
        })
        .map([&] { return port; });
}

// Each driver lists its cards in a line of JSON, for dpdk-pmdinfo.py: [vendor, device, ...].
bool lacks_dpdk_driver(std::uint64_t vendor, std::uint64_t device) {
    const std::string listed = fmt::format("[{}, {}, ", vendor, device);
    const std::string any_device = fmt::format("[{}, {}, ", vendor, UINT16_MAX);
    std::error_code error;
    for (const auto& file : std::filesystem::directory_iterator(RTE_EAL_PMD_PATH, error)) {
        if (!file.path().filename().string().starts_with("librte_net_")) continue;
        const std::string driver = read_file(file.path()).value_or("");
        if (driver.find(listed) != driver.npos || driver.find(any_device) != driver.npos)
            return false;
    }
    return !error;
}

}  // namespace fyke
