#include "daemon/ports/dpdk.h"

#include <fmt/core.h>
#include <poll.h>
#include <rte_ethdev.h>

#include <algorithm>
#include <array>

#include "daemon/ports/dpdk_setup.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;

// An idle worker spins this many turns before it sleeps. Interfaces wake it; other ports it must
// come back to.
constexpr unsigned spins_before_sleep = 1000;
constexpr Duration sleep_until_woken = 100ms;
constexpr Duration sleep_between_polls = 50us;

Bytes bytes_of(const rte_mbuf* buffer) {
    return {rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
}

// The kernel, and some drivers, discard a longer frame without a word.
bool fits(const rte_mbuf* buffer, const PortDevice& way_out) {
    const Bytes bytes = bytes_of(buffer);
    const bool is_tagged =
        bytes.size() >= RTE_ETHER_HDR_LEN && be16(bytes, 12) == RTE_ETHER_TYPE_VLAN;
    return buffer->nb_segs == 1 &&
           bytes.size() <= way_out.mtu + RTE_ETHER_HDR_LEN + (is_tagged ? RTE_VLAN_HLEN : 0);
}

// The af_packet driver does not tell how long a frame was before the ring cut it.
bool may_be_cut(const rte_mbuf* buffer, const EthernetPort& way_in) {
    return way_in.socket && buffer->pkt_len >= way_in.device.ring.capacity();
}

class PolledPorts final : public DpdkPorts {
public:
    PolledPorts(std::vector<EthernetPort> ports, bool is_inline, std::size_t ring_frames)
        : ports_(std::move(ports)),
          is_inline_(is_inline),
          turns_left_to_drain_(ports_.size() * (ring_frames / burst_size + 2)) {
        for (const EthernetPort& port : ports_)
            if (port.socket) sockets_.push_back({port.socket->descriptor(), POLLIN, 0});
    }

    ~PolledPorts() override { stop_eal(); }

    std::span<const Frame> receive() override {
        if (is_draining_ && turns_left_to_drain_ == 0) return {};
        if (is_draining_) --turns_left_to_drain_;
        if (!is_draining_ && stop_requested()) begin_draining();

        Burst& burst = held_.spare();
        for (std::size_t tried = 0; tried < ports_.size(); ++tried) {
            burst.port = next_port_;
            next_port_ = (next_port_ + 1) % ports_.size();
            if (!fill(burst)) continue;
            held_.push();
            idle_turns_ = 0;
            return std::span(burst.frames).first(burst.size);
        }
        return {};
    }

    void send(const Reply& reply) override {
        const Burst& cause = held_.oldest();
        rte_mbuf* buffer = is_inline_ ? rte_pktmbuf_alloc(cause.buffers[0]->pool) : nullptr;
        if (!buffer) return;
        char* const bytes =
            rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(reply.bytes.size()));
        if (bytes) std::ranges::copy(reply.bytes, bytes);
        const EthernetPort& way_out = reply.goes_back ? ports_[cause.port] : peer(cause.port);
        if (!bytes || rte_eth_tx_burst(way_out.id, 0, &buffer, 1) == 0) rte_pktmbuf_free(buffer);
    }

    void release(BurstMask dropped) override {
        Burst& burst = held_.pop();
        std::uint16_t kept = 0;
        for (std::size_t i = 0; i < burst.size; ++i) {
            if (is_inline_ && !dropped[i])
                burst.buffers[kept++] = burst.buffers[i];
            else
                rte_pktmbuf_free(burst.buffers[i]);
        }
        if (kept == 0) return;
        const std::uint16_t sent =
            rte_eth_tx_burst(peer(burst.port).id, 0, burst.buffers.data(), kept);
        rte_pktmbuf_free_bulk(burst.buffers.data() + sent, kept - sent);
        losses_.send_failed += kept - sent;
        frames_sent_ += sent;
    }

    bool await_frames() override {
        if (!is_draining_ && ++idle_turns_ < spins_before_sleep) return true;
        for (const EthernetPort& port : ports_)
            if (is_inline_ && port.socket) port.socket->flush();
        if (is_draining_) return false;
        sleep();
        return true;
    }

    PortLosses losses() override {
        std::uint64_t unsent = 0;
        for (const EthernetPort& port : ports_) {
            if (port.socket) {
                losses_.receive_ring_full += port.socket->take_overruns();
                unsent += port.socket->count_unsent(port.device.ring);
            } else if (rte_eth_stats stats{}; rte_eth_stats_get(port.id, &stats) == 0) {
                losses_.receive_ring_full += stats.imissed;
            }
        }
        losses_.send_failed += std::min(unsent, frames_sent_);  // Some may be resets.
        return losses_;
    }

private:
    struct Burst {
        std::size_t port = 0;
        std::size_t size = 0;
        std::array<rte_mbuf*, burst_size> buffers{};
        std::array<Frame, burst_size> frames{};
    };

    const EthernetPort& peer(std::size_t port) const { return ports_[port ^ 1]; }

    bool fill(Burst& burst) {
        const EthernetPort& port = ports_[burst.port];
        const std::size_t count = rte_eth_rx_burst(port.id, 0, burst.buffers.data(), burst_size);
        if (count == 0) return false;

        const Time now = std::chrono::system_clock::now();
        const auto pair = static_cast<std::uint16_t>(is_inline_ ? burst.port / 2 : burst.port);
        burst.size = 0;
        for (rte_mbuf* buffer : std::span(burst.buffers).first(count)) {
            const bool is_cut = may_be_cut(buffer, port);
            if (is_inline_ && (is_cut || !fits(buffer, peer(burst.port).device))) {
                drop_oversized(buffer, port);
                continue;
            }
            burst.buffers[burst.size] = buffer;
            burst.frames[burst.size++] = {
                .bytes = bytes_of(buffer),
                .wire_length = is_cut ? longest_datagram : buffer->pkt_len,
                .time = now,
                .port_pair = pair};
        }
        return burst.size > 0;
    }

    void drop_oversized(rte_mbuf* buffer, const EthernetPort& way_in) {
        rte_pktmbuf_free(buffer);
        if (losses_.oversized++ > 0) return;
        log_warning(fmt::format(
            "frames from {} are too long to forward, and are dropped; make the MTUs agree, and "
            "turn "
            "offloads off with `ethtool -K IFACE gro off lro off tso off gso off tx off`, on both "
            "ends of a virtual link",
            way_in.device.label));
    }

    void begin_draining() {
        is_draining_ = true;
        for (const EthernetPort& port : ports_)
            if (port.socket) port.socket->shut();
    }

    void sleep() {
        const Duration period =
            sockets_.size() == ports_.size() ? sleep_until_woken : sleep_between_polls;
        const timespec timeout{.tv_sec = 0, .tv_nsec = period.count()};
        ppoll(sockets_.data(), sockets_.size(), &timeout, nullptr);
        if (std::ranges::none_of(sockets_,
                                 [](const pollfd& each) { return each.revents & POLLERR; }))
            return;
        for (const EthernetPort& port : ports_)
            if (port.socket) port.socket->clear_error();
    }

    static constexpr std::uint32_t longest_datagram = RTE_ETHER_HDR_LEN + 65535;

    std::vector<EthernetPort> ports_;
    std::vector<pollfd> sockets_;
    bool is_inline_;
    BurstQueue<Burst> held_;
    std::size_t next_port_ = 0;
    std::uint64_t idle_turns_ = 0;
    bool is_draining_ = false;
    std::size_t turns_left_to_drain_;  // A card cannot be shut, and its traffic may never pause.
    std::uint64_t frames_sent_ = 0;
    PortLosses losses_;
};

}  // namespace

Result<std::unique_ptr<DpdkPorts>> open_dpdk_ports(std::span<const PortDevice> devices,
                                                   bool is_inline, const DpdkSettings& dpdk) {
    if (const auto started = start_eal(devices, dpdk); !started) return fail(started.error());
    std::vector<EthernetPort> ports;
    for (const PortDevice& device : devices) {
        auto port = start_port(device, is_inline, dpdk);
        if (!port) {
            stop_eal();
            return fail(port.error());
        }
        ports.push_back(std::move(*port));
    }
    return std::make_unique<PolledPorts>(std::move(ports), is_inline, dpdk.ring_frames);
}

}  // namespace fyke
