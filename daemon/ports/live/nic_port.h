// One queue of each NIC, polled in turn, as one Port.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <vector>

#include "daemon/ports/live/nic.h"
#include "daemon/ports/live/overload.h"
#include "daemon/ports/live/queue_counters.h"
#include "daemon/system/doorbell.h"

namespace fyke {

// What the ports have in common. Inline, the peer of NIC i is i ^ 1.
struct SharedNics {
    struct State {
        std::atomic<std::size_t> mtu = 0;
        std::atomic<bool> had_oversized = false;
    };

    std::vector<std::unique_ptr<Nic>> nics;
    bool is_inline = false;
    bool busy_poll = false;
    std::vector<State> states = std::vector<State>(nics.size());
    std::atomic<bool> may_shed = false;
    std::atomic<bool> is_draining = false;
};

class NicPort final : public Port {
public:
    NicPort(SharedNics& shared, std::size_t index);

    void attach() override;
    std::span<const Frame> receive() override;
    void send(std::size_t cause, const Reply& reply) override;
    void release(BurstMask dropped) override;
    void count_shed(std::size_t frames, std::size_t bytes) override;
    bool is_strained() const override;
    bool await_frames() override;
    void wake() override { bell_.ring(); }

    const QueueCounters& counters() const { return counters_; }

private:
    struct Burst {
        std::size_t nic = 0;
        std::size_t size = 0;
        std::array<NicFrame, wire_burst_size> received{};
        std::array<Frame, wire_burst_size> frames{};
    };

    std::size_t choose_nic();
    std::size_t burst_limit() const;
    bool fill(Burst& burst);
    bool admits(const NicFrame& received, std::size_t from);
    void forward(Burst& burst, BurstMask dropped);
    void send_resets(const Burst& cause);

    SharedNics& shared_;
    std::vector<NicQueue*> queues_;
    std::vector<OverloadGuard> guards_;
    Doorbell bell_;
    BurstQueue<Burst> held_;
    std::vector<Reply> resets_;  // Of the oldest burst.
    std::size_t last_nic_ = 0;
    std::size_t excess_bursts_ = 0;  // In a row, from that NIC.
    std::uint64_t idle_turns_ = 0;
    bool is_draining_ = false;
    QueueCounters counters_;
};

}  // namespace fyke
