// Many drivers cannot say how full their receive ring is, and some rings are short. So each poll
// empties the ring into a backlog of fyke's own, whose length is known.
#include <rte_ethdev.h>
#include <rte_lcore.h>

#include <array>
#include <atomic>
#include <deque>
#include <mutex>

#include "daemon/ports/dpdk/dpdk.h"
#include "daemon/ports/dpdk/dpdk_setup.h"
#include "daemon/ports/port.h"

namespace fyke {
namespace {

// virtio has so few descriptors unless the host gives it more, whatever its driver says.
constexpr std::size_t shortest_usual_ring = 256;

// Null if the pool has no buffer for it.
rte_mbuf* copy_of(Bytes bytes, rte_mempool* pool) {
    rte_mbuf* const buffer = rte_pktmbuf_alloc(pool);
    if (!buffer) return nullptr;
    if (char* const room = rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(bytes.size()))) {
        as_text(bytes).copy(room, bytes.size());
        return buffer;
    }
    rte_pktmbuf_free(buffer);
    return nullptr;
}

// What the queues of a port have in common.
struct SharedPort : EthernetPort {
    bool has_link() const {
        rte_eth_link link{};
        return rte_eth_link_get_nowait(id, &link) != 0 || link.link_status == RTE_ETH_LINK_UP;
    }

    std::size_t backlog_frames = 0;
    std::atomic<bool> was_down = false;
    std::atomic<bool> is_shut = false;
};

class DpdkQueue final : public NicQueue {
public:
    DpdkQueue(const SharedPort& port, std::uint16_t index)
        : port_(port),
          index_(index),
          most_waiting_(port.waits_for_reader ? wire_burst_size : port.backlog_frames),
          left_when_shut_(port.ring_frames + wire_burst_size) {}

    // Only a thread that DPDK knows has a cache of buffers.
    void attach() override { rte_thread_register(); }

    // A card cannot be shut, and its traffic may not pause. So it is read for one more ring.
    std::size_t poll() override {
        const bool is_shut = port_.is_shut;
        while (backlog_.size() < most_waiting_ && left_when_shut_ > 0) {
            std::array<rte_mbuf*, wire_burst_size> buffers;
            const std::size_t count =
                rte_eth_rx_burst(port_.id, index_, buffers.data(), wire_burst_size);
            backlog_.insert(backlog_.end(), buffers.begin(), buffers.begin() + count);
            if (is_shut) left_when_shut_ -= std::min(count, left_when_shut_);
            if (count < wire_burst_size / 2) break;  // Some drivers round a burst down.
        }
        return backlog_.size();
    }

    // The first buffer of a chain has room for the rest.
    std::size_t receive(std::span<NicFrame> frames) override {
        const std::size_t count = std::min(frames.size(), backlog_.size());
        for (NicFrame& out : frames.first(count)) {
            rte_mbuf* const buffer = backlog_.front();
            backlog_.pop_front();
            rte_pktmbuf_linearize(buffer);
            out.mbuf = buffer;
            out.frame = {.bytes = {rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len},
                         .wire_length = buffer->pkt_len};
            out.offload = {};
            out.weight = 1;
        }
        return count;
    }

    void release(std::span<NicFrame> frames) override {
        for (NicFrame& frame : frames) rte_pktmbuf_free(std::exchange(frame.mbuf, nullptr));
    }

    bool is_down(Time /*now*/) override { return port_.was_down && !port_.has_link(); }

    std::size_t send(std::span<NicFrame* const> frames) override {
        std::array<rte_mbuf*, wire_burst_size> buffers;
        std::uint16_t count = 0;
        for (NicFrame* each : frames) {
            buffers[count] = each->mbuf ? std::exchange(each->mbuf, nullptr)
                                        : copy_of(each->frame.bytes, port_.pools[index_]);
            if (buffers[count]) ++count;
        }
        const unsigned sent = rte_eth_tx_burst(port_.id, index_, buffers.data(), count);
        rte_pktmbuf_free_bulk(buffers.data() + sent, count - sent);
        return sent;
    }

private:
    const SharedPort& port_;
    std::uint16_t index_;
    std::size_t most_waiting_;
    std::size_t left_when_shut_;
    std::deque<rte_mbuf*> backlog_;
};

class DpdkNic final : public Nic {
public:
    DpdkNic(std::shared_ptr<DpdkRuntime> runtime, const EthernetPort& port, std::size_t mtu,
            const DpdkSettings& dpdk)
        : runtime_(std::move(runtime)), port_{port, dpdk.ring_frames}, mtu_(mtu) {
        for (std::size_t index = 0; index < port.pools.size(); ++index)
            queues_.emplace_back(port_, static_cast<std::uint16_t>(index));
    }

    NicQueue& queue(std::size_t index) override { return queues_[index]; }
    std::size_t capacity() const override { return port_.backlog_frames; }
    std::size_t headroom() const override {
        return std::min(port_.ring_frames, shortest_usual_ring);
    }
    std::size_t mtu() const override { return mtu_; }
    void shut() override { port_.is_shut = true; }

    bool check_link() override {
        port_.was_down = !port_.has_link();
        return !port_.was_down;
    }

    void add_losses(PortCounts& counts) override {
        const std::lock_guard lock(counting_);
        rte_eth_stats stats{};
        if (rte_eth_stats_get(port_.id, &stats) != 0) return;
        counts.receive_ring_full += stats.imissed;
        counts.receive_error += stats.ierrors;
    }

private:
    std::shared_ptr<DpdkRuntime> runtime_;
    SharedPort port_;
    std::size_t mtu_;
    std::deque<DpdkQueue> queues_;
    std::mutex counting_;
};

}  // namespace

Result<std::unique_ptr<Nic>> open_dpdk_nic(std::shared_ptr<DpdkRuntime> runtime,
                                           const PortDevice& device, std::size_t queues,
                                           const DpdkSettings& dpdk) {
    const auto port = start_port(device, queues, dpdk);
    if (!port) return fail(port.error());
    return std::make_unique<DpdkNic>(std::move(runtime), *port, device.mtu, dpdk);
}

}  // namespace fyke
