// One queue of each DPDK port, polled in turn, as one Port.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "daemon/ports/dpdk_setup.h"
#include "daemon/ports/port.h"
#include "daemon/ports/port_counts.h"
#include "daemon/system/doorbell.h"

struct rte_mbuf;

namespace fyke {

// What the queues have in common.
struct SharedPorts {
    struct State {
        std::atomic<std::size_t> mtu = 0;
        std::atomic<bool> was_down = false;
        std::atomic<bool> had_oversized = false;
    };

    std::vector<EthernetPort> ports;
    bool is_inline = false;
    bool busy_poll = false;
    std::vector<State> states = std::vector<State>(ports.size());
    std::atomic<bool> may_shed = false;
    std::atomic<bool> is_draining = false;
};

class PolledQueue final : public Port {
public:
    PolledQueue(SharedPorts& shared, std::uint16_t index);

    void attach() override;
    std::span<const Frame> receive() override;
    void send(std::size_t cause, const Reply& reply) override;
    void release(BurstMask dropped) override;
    void count_shed(std::size_t frames, std::size_t bytes) override;
    bool is_overloaded() const override;
    bool await_frames() override;
    void wake() override { bell_.ring(); }

    // From any thread.
    void add_counts(PortCounts& counts) const;

private:
    struct Burst {
        std::size_t port = 0;
        std::size_t size = 0;
        std::array<rte_mbuf*, wire_burst_size> buffers{};
        std::array<Frame, wire_burst_size> frames{};
    };

    // A receive ring.
    struct Inlet {
        std::uint64_t taken = 0;
        std::size_t strain = 0;   // Frames taken from it when it was full, less the others.
        std::size_t backlog = 0;  // Frames still to be taken that count as from a full ring.
        bool was_busy = false;    // Only then is it worth looking at how full it is.
        bool is_overloaded = false;
    };

    using Counter = std::atomic<std::uint64_t>;

    bool is_down(std::size_t port) const;
    bool holds(std::size_t port, std::size_t frames) const;
    bool has_excess(std::size_t port);
    void count_taken(Inlet& inlet, std::size_t count) const;
    std::size_t take(Burst& burst);
    bool fill(Burst& burst, bool is_excess);
    std::size_t transmit(std::size_t to, std::span<rte_mbuf*> buffers);
    void transmit_resets();
    void forward(std::size_t from, std::span<rte_mbuf*> buffers);
    void time(const Burst& burst);
    void drop_oversized(rte_mbuf* buffer, std::size_t from);

    SharedPorts& shared_;
    std::span<const EthernetPort> ports_;
    std::uint16_t index_;
    Doorbell bell_;
    std::vector<Inlet> inlets_;
    std::vector<bool> has_backlog_;  // By port: frames may be waiting in its socket's ring.
    BurstQueue<Burst> held_;
    std::size_t most_held_ = 1;                              // At once, so far.
    std::vector<std::pair<std::size_t, rte_mbuf*>> resets_;  // Of the oldest burst, by port.
    std::size_t next_port_ = 0;
    std::uint64_t idle_turns_ = 0;
    bool is_draining_ = false;
    std::size_t turns_left_to_drain_ = 0;  // A card cannot be shut, and its traffic may not pause.

    Counter forwarded_, shed_, shed_bytes_, oversized_, link_down_, send_failed_, resets_lost_;
    Counter latency_ns_;
    std::array<Counter, Latencies::bounds_us.size() + 1> latencies_;
};

}  // namespace fyke
