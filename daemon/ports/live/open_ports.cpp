#include "daemon/ports/live/open_ports.h"

#include <fmt/core.h>

#include <deque>

#include "daemon/ports/af_packet/packet_nic.h"
#include "daemon/ports/dpdk/dpdk.h"
#include "daemon/ports/live/join.h"
#include "daemon/ports/live/nic_port.h"
#include "daemon/ports/nfqueue/nfqueue.h"

namespace fyke {
namespace {

class NicPorts final : public LivePorts {
public:
    NicPorts(std::span<const PortDevice> devices, std::vector<std::unique_ptr<Nic>> nics,
             std::size_t queues, const Settings& settings)
        : devices_(devices.begin(), devices.end()),
          joins_(settings.join),
          shared_{std::move(nics), settings.pipeline.is_inline, settings.workers.busy_poll} {
        check_links();
        for (std::size_t index = 0; index < queues; ++index)
            as_ports_.push_back(&ports_.emplace_back(shared_, index));
        if (shared_.is_inline && !joins_) remove_join(devices_);
    }

    std::span<Port* const> queues() override { return as_ports_; }

    std::vector<std::string> describe() const override {
        std::vector<std::string> lines;
        for (std::size_t i = 0; i < devices_.size(); i += shared_.is_inline ? 2 : 1)
            lines.push_back(shared_.is_inline
                                ? fmt::format("inline between {} and {}", devices_[i].label,
                                              devices_[i + 1].label)
                                : fmt::format("listening on {}", devices_[i].label));
        return lines;
    }

    // With a join, the kernel forwards until the workers do, and again before they stop. Meanwhile
    // a few frames go twice, which is better than not at all.
    Result<void> take_over() override {
        if (!joins_) return {};
        return join_and_hold(devices_).map([&](KernelHold hold) { hold_ = std::move(hold); });
    }

    PortCounts counts() override {
        PortCounts counts;
        for (const NicPort& port : ports_) port.counters().add_to(counts);
        for (const auto& nic : shared_.nics) nic->add_losses(counts);
        return counts;
    }

    std::vector<LinkState> check_links() override {
        std::vector<LinkState> links;
        for (std::size_t i = 0; i < devices_.size(); ++i) {
            Nic& nic = *shared_.nics[i];
            shared_.states[i].mtu = nic.mtu();
            links.push_back({.port = devices_[i].label,
                             .is_up = nic.check_link(),
                             .is_replaced = nic.is_replaced(),
                             .had_oversized = shared_.states[i].had_oversized});
        }
        return links;
    }

    void set_shedding(bool is_allowed) override { shared_.may_shed = is_allowed; }

    void drain() override {
        hold_.reset();
        for (const auto& nic : shared_.nics) nic->shut();
        shared_.is_draining = true;
        for (NicPort& port : ports_) port.wake();
    }

private:
    std::vector<PortDevice> devices_;
    bool joins_;
    SharedNics shared_;
    std::deque<NicPort> ports_;
    std::vector<Port*> as_ports_;
    KernelHold hold_{nullptr, nullptr};
};

}  // namespace

Result<std::unique_ptr<LivePorts>> open_ports(std::span<const PortDevice> devices,
                                              const Settings& settings) {
    if (settings.nfqueue.count > 0) return open_nfqueues(settings);

    const auto dpdk = start_dpdk(devices, settings.dpdk);
    if (!dpdk) return fail(dpdk.error());
    const std::size_t queues = *dpdk ? count_dpdk_queues(devices) : devices.front().queues;
    std::vector<std::unique_ptr<Nic>> nics;
    for (const PortDevice& device : devices) {
        auto nic =
            device.kind == PortDevice::Kind::interface ? open_packet_nic(device, settings.pipeline)
                                                       : open_dpdk_nic(*dpdk, device, queues,
                                                                       settings.dpdk);
        if (!nic) return fail(fmt::format("port {}: {}", device.label, nic.error()));
        nics.push_back(std::move(*nic));
    }
    return std::make_unique<NicPorts>(devices, std::move(nics), queues, settings);
}

}  // namespace fyke
