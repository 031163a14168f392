#include "daemon/ports/dpdk_setup.h"

#include <fmt/core.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_log.h>

#include <algorithm>
#include <cstdio>

#include "daemon/system/cores.h"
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

// Addresses alone, since a fragment has no ports.
constexpr std::uint64_t hashed_fields = RTE_ETH_RSS_IP;

rte_eth_dev_info info_of(std::uint16_t id) {
    rte_eth_dev_info info{};
    rte_eth_dev_info_get(id, &info);
    return info;
}

// A Toeplitz key that repeats every 16 bits hashes both directions alike (Woo and Park, "Scalable
// TCP Session Monitoring with Symmetric Receive-side Scaling").
std::vector<std::uint8_t> symmetric_key() {
    std::vector<std::uint8_t> key(UINT8_MAX);
    for (std::size_t i = 0; i < key.size(); ++i) key[i] = i % 2 == 0 ? 0x6D : 0x5A;
    return key;
}

// Every group of entries is the same, so ports whose tables differ in size still agree.
int spread_over_queues(std::uint16_t id, std::uint16_t queues) {
    rte_eth_rss_reta_entry64 group{};
    group.mask = UINT64_MAX;
    for (std::uint16_t i = 0; i < RTE_ETH_RETA_GROUP_SIZE; ++i) group.reta[i] = i % queues;
    const std::uint16_t size = info_of(id).reta_size;
    std::vector table(size / RTE_ETH_RETA_GROUP_SIZE, group);
    return rte_eth_dev_rss_reta_update(id, table.data(), size);
}

int configure(const EthernetPort& port, std::uint16_t queues) {
    rte_eth_conf configuration{};
    // An interface keeps its own MTU, which the af_packet driver would refuse if above 1,500.
    if (port.device.kind == Kind::interface)
        return rte_eth_dev_configure(port.id, queues, queues, &configuration);

    configuration.rxmode.mtu = static_cast<std::uint32_t>(port.device.mtu);
    const rte_eth_dev_info info = info_of(port.id);
    // DPDK keeps the pointer.
    static std::vector<std::uint8_t> key = symmetric_key();
    constexpr std::uint8_t usual_key_size = 40;
    if (queues > 1) {
        configuration.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        configuration.rx_adv_conf.rss_conf.rss_key = key.data();
        configuration.rx_adv_conf.rss_conf.rss_key_len =
            info.hash_key_size > 0 ? info.hash_key_size : usual_key_size;
        configuration.rx_adv_conf.rss_conf.rss_hf = hashed_fields & info.flow_type_rss_offloads;
    }
    return rte_eth_dev_configure(port.id, queues, queues, &configuration);
}

// Each queue has a pool of its own, on the card's NUMA node.
Result<void> set_up_queues(EthernetPort& port, std::uint16_t queues, const DpdkSettings& dpdk) {
    const PortDevice& device = port.device;
    const int node = rte_eth_dev_socket_id(port.id);
    const auto on_node = static_cast<unsigned>(node);
    auto receive_ring = static_cast<std::uint16_t>(dpdk.ring_frames);
    auto send_ring = receive_ring;
    int status = configure(port, queues);
    if (status == 0) status = rte_eth_dev_adjust_nb_rx_tx_desc(port.id, &receive_ring, &send_ring);
    port.ring_frames = device.kind == Kind::interface ? device.ring.frames : receive_ring;

    for (std::uint16_t queue = 0; queue < queues && status == 0; ++queue) {
        constexpr unsigned cached_buffers = 64;
        rte_mempool* const pool = rte_pktmbuf_pool_create(
            fmt::format("port{}.{}", port.id, queue).c_str(),
            static_cast<unsigned>(device.buffer_count(dpdk)), cached_buffers, 0,
            static_cast<std::uint16_t>(device.buffer_size() + RTE_PKTMBUF_HEADROOM),
            device.kind == Kind::pci ? node : SOCKET_ID_ANY);
        if (!pool) return checked(-rte_errno, "make its buffers");
        status = rte_eth_rx_queue_setup(port.id, queue, receive_ring, on_node, nullptr, pool);
        if (status == 0)
            status = rte_eth_tx_queue_setup(port.id, queue, send_ring, on_node, nullptr);
    }
    return checked(status, "set up its queues");
}

// Until the driver bound its socket and fyke filtered it, it took in the frames of every interface.
void discard_early_frames(EthernetPort& port, std::uint16_t queue) {
    rte_mbuf* frame = nullptr;
    for (std::uint64_t& count = port.discarded[queue];
         count < port.ring_frames && rte_eth_rx_burst(port.id, queue, &frame, 1); ++count)
        rte_pktmbuf_free(frame);
    port.sockets[queue].take_overruns();
}

Result<void> start(EthernetPort& port, std::uint16_t queues, bool is_inline,
                   const DpdkSettings& dpdk) {
    const PortDevice& device = port.device;
    if (rte_eth_dev_get_port_by_name(device.device_name().c_str(), &port.id) != 0)
        return fail(fmt::format("DPDK could not open it; {}",
                                device.kind == Kind::pci ? pci_advice : "see its messages above"));
    if (auto done = set_up_queues(port, queues, dpdk); !done) return done;
    // Starting a port sets the interface's flag to what DPDK believes it to be.
    if (device.interface.is_promiscuous) rte_eth_promiscuous_enable(port.id);
    if (auto done = checked(rte_eth_dev_start(port.id), "start it"); !done) return done;
    port.discarded.resize(queues);

    if (device.kind == Kind::interface) {
        // The loopback interface shows each frame twice: going out, and coming in.
        auto sockets = PacketSocket::adopt(device, is_inline || device.interface.is_loopback);
        if (!sockets) return fail(sockets.error());
        port.sockets = std::move(*sockets);
        for (std::uint16_t queue = 0; queue < queues; ++queue) discard_early_frames(port, queue);
        return {};
    }
    if (rte_eth_promiscuous_enable(port.id) != 0 && device.kind == Kind::pci)
        log_warning(
            fmt::format("{} cannot be promiscuous, and sees only its own frames", device.label));
    if (queues == 1) return {};
    return checked(spread_over_queues(port.id, queues),
                   "steer frames to its queues (set workers.steering to software)");
}

bool can_steer(const PortDevice& device) {
    if (device.kind == Kind::interface) return true;
    std::uint16_t id = 0;
    if (rte_eth_dev_get_port_by_name(device.device_name().c_str(), &id) != 0) return false;
    const rte_eth_dev_info info = info_of(id);
    return (info.flow_type_rss_offloads & hashed_fields) != 0 && info.reta_size > 0 &&
           info.reta_size % RTE_ETH_RETA_GROUP_SIZE == 0 &&
           std::min(info.max_rx_queues, info.max_tx_queues) >= device.queues;
}

}  // namespace

// The af_packet driver says "up" from the start, whatever becomes of the carrier.
bool EthernetPort::has_link() const {
    if (device.kind == Kind::interface) return has_carrier(device.interface.name);
    rte_eth_link link{};
    return rte_eth_link_get_nowait(id, &link) != 0 || link.link_status == RTE_ETH_LINK_UP;
}

bool EthernetPort::is_replaced() const {
    return !sockets.empty() && sockets.front().has_lost_interface() &&
           present_mtu(device.interface.name).has_value();
}

// The rings were made for the MTU at the start, so an interface's is followed only below that.
std::size_t EthernetPort::usable_mtu() const {
    if (device.kind != Kind::interface) return device.mtu;
    return std::min(device.mtu, present_mtu(device.interface.name).value_or(device.mtu));
}

Result<void> start_eal(std::span<const PortDevice> devices, const DpdkSettings& dpdk) {
    std::vector<std::string> arguments = eal_arguments(devices, dpdk);
    std::vector<char*> pointers;
    pointers.reserve(arguments.size() + 1);
    for (std::string& argument : arguments) pointers.push_back(argument.data());
    pointers.push_back(nullptr);

    rte_openlog_stream(stderr);
    const std::vector<std::size_t> cores = allowed_cores();
    const int status = rte_eal_init(static_cast<int>(arguments.size()), pointers.data());
    run_on(cores);  // DPDK may have tied this thread, and so all that it makes, to one.
    if (status >= 0) return {};
    const bool has_pci = std::ranges::count(devices, Kind::pci, &PortDevice::kind) > 0;
    return fail(
        fmt::format("DPDK did not start; {}", has_pci ? pci_advice : "see its messages above"));
}

std::uint16_t count_queues(std::span<const PortDevice> devices) {
    return std::ranges::all_of(devices, can_steer) ? static_cast<std::uint16_t>(devices[0].queues)
                                                   : 1;
}

Result<EthernetPort> start_port(const PortDevice& device, std::uint16_t queues, bool is_inline,
                                const DpdkSettings& dpdk) {
    EthernetPort port{device};
    if (const auto started = start(port, queues, is_inline, dpdk); !started)
        return fail(fmt::format("port {}: {}", device.label, started.error()));
    return port;
}

void stop_eal() {
    for (std::uint16_t id = 0; id < RTE_MAX_ETHPORTS; ++id)
        if (rte_eth_dev_is_valid_port(id) && rte_eth_dev_stop(id) == 0) rte_eth_dev_close(id);
    rte_eal_cleanup();
}

}  // namespace fyke
