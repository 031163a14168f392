#include "daemon/ports/dpdk.h"

#include <rte_ethdev.h>

#include <algorithm>
#include <deque>
#include <mutex>

#include "daemon/ports/dpdk_queue.h"

namespace fyke {
namespace {

class PolledPorts final : public DpdkPorts {
public:
    PolledPorts(std::vector<EthernetPort> ports, std::uint16_t queues, const Settings& settings)
        : shared_{std::move(ports), settings.pipeline.is_inline, settings.workers.busy_poll} {
        for (std::size_t i = 0; i < shared_.ports.size(); ++i)
            shared_.states[i].mtu = shared_.ports[i].usable_mtu();
        for (std::uint16_t index = 0; index < queues; ++index)
            as_ports_.push_back(&queues_.emplace_back(shared_, index));
    }

    ~PolledPorts() override { stop_eal(); }

    std::span<Port* const> queues() override { return as_ports_; }

    PortCounts counts() override {
        const std::lock_guard lock(mutex_);
        PortCounts counts;
        for (const PolledQueue& queue : queues_) queue.add_counts(counts);
        for (const EthernetPort& port : shared_.ports) {
            if (port.sockets.empty()) add_card_losses(port, counts);
            for (const PacketSocket& socket : port.sockets) overruns_ += socket.take_overruns();
        }
        counts.receive_ring_full += overruns_;
        return counts;
    }

    std::vector<LinkState> check_links() override {
        std::vector<LinkState> links;
        for (std::size_t i = 0; i < shared_.ports.size(); ++i) {
            const EthernetPort& port = shared_.ports[i];
            SharedPorts::State& state = shared_.states[i];
            state.mtu = port.usable_mtu();
            state.was_down = !port.has_link();
            links.push_back({.port = port.device.label,
                             .is_up = !state.was_down,
                             .is_replaced = port.is_replaced(),
                             .had_oversized = state.had_oversized});
        }
        return links;
    }

    void set_shedding(bool is_allowed) override { shared_.may_shed = is_allowed; }

    void drain() override {
        for (const EthernetPort& port : shared_.ports)
            for (const PacketSocket& socket : port.sockets) socket.shut();
        shared_.is_draining = true;
        for (PolledQueue& queue : queues_) queue.wake();
    }

    PortCounts final_counts() override {
        PortCounts last = counts();
        std::uint64_t unsent = 0;
        for (const EthernetPort& port : shared_.ports) {
            for (const PacketSocket& socket : port.sockets) {
                socket.flush();
                unsent += socket.count_unsent();
            }
        }
        unsent = std::min(unsent, last.forwarded);  // Some may be resets.
        last.forwarded -= unsent;
        last.send_failed += unsent;
        return last;
    }

private:
    static void add_card_losses(const EthernetPort& port, PortCounts& counts) {
        rte_eth_stats stats{};
        if (rte_eth_stats_get(port.id, &stats) != 0) return;
        counts.receive_ring_full += stats.imissed;
        counts.receive_error += stats.ierrors;
    }

    SharedPorts shared_;
    std::deque<PolledQueue> queues_;
    std::vector<Port*> as_ports_;
    std::mutex mutex_;
    std::uint64_t overruns_ = 0;
};

}  // namespace

Result<std::unique_ptr<DpdkPorts>> open_dpdk_ports(std::span<const PortDevice> devices,
                                                   const Settings& settings) {
    if (auto started = start_eal(devices, settings.dpdk); !started) return fail(started.error());
    const std::uint16_t queues = count_queues(devices);
    std::vector<EthernetPort> ports;
    for (const PortDevice& device : devices) {
        auto port = start_port(device, queues, settings.pipeline.is_inline, settings.dpdk);
        if (!port) {
            stop_eal();
            return fail(port.error());
        }
        ports.push_back(std::move(*port));
    }
    return std::make_unique<PolledPorts>(std::move(ports), queues, settings);
}

}  // namespace fyke
