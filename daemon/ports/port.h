// Where a worker's frames come from and go to: a capture, a queue of each NIC, a Netfilter queue,
// or a share of one of those.
#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

#include "engine/packet/frame.h"
#include "engine/pipeline/insight.h"
#include "engine/pipeline/record.h"

namespace fyke {

// A large burst keeps each stage's code and tables in the cache. A small one gives a NIC its
// buffers back sooner.
constexpr std::size_t burst_size = 128;
constexpr std::size_t wire_burst_size = 32;
constexpr std::size_t most_held_bursts = 4;    // By a worker.
constexpr std::size_t most_dealt_bursts = 32;  // By the thread that steers them to workers.

// In a replay, the bits of Frame::number above these say which capture the frame is from.
constexpr int packet_number_bits = 40;

// A bit for each frame of a burst.
using BurstMask = std::bitset<burst_size>;

// What a firewall can do with the rest of a flow, without fyke.
enum class FlowMark { blocked, bypassed };

using StandingOf = std::function<FlowStanding(const Frame&)>;

class Port {
public:
    virtual ~Port() = default;

    // Comes first, on the one thread that will use the port.
    virtual void attach() {}

    // The next burst; empty if nothing is waiting. Its bytes stay put until it is released, and its
    // holder may change them. Either all of its frames are `is_excess`, or none is.
    virtual std::span<const Frame> receive() = 0;

    // Sends a reset that a frame of the oldest burst caused. A port with no wire sends nothing.
    virtual void send(std::size_t /*cause*/, const Reply& /*reply*/) {}

    // Comes before release(), for a port that can leave flows to the kernel. The `bypassed` frames
    // are of listed networks.
    virtual void mark_flows(BurstMask /*dropped*/, BurstMask /*bypassed*/,
                            const StandingOf& /*standing_of*/) {}

    // Gives back the oldest burst held, and sends on all of its frames but the `dropped`.
    virtual void release(BurstMask dropped) = 0;

    // From any thread: counts excess frames that are forwarded uninspected.
    virtual void count_shed(std::size_t /*frames*/, std::size_t /*bytes*/) {}

    // Whether frames come faster than they can be inspected, so that some may be `is_excess`.
    virtual bool is_strained() const { return false; }

    // After an empty burst: rests briefly. False if no frame will come again.
    virtual bool await_frames() = 0;

    // Whether receive() might now wait for long, as it does on a quiet pipe.
    virtual bool may_block() const { return false; }

    // From any thread: cuts the present or the next rest short.
    virtual void wake() {}
};

// The bursts that are under way, oldest first, in slots that are used again.
template <typename Slot, std::size_t capacity = most_dealt_bursts>
class BurstQueue {
public:
    std::size_t size() const { return size_; }

    // The slot that push() will add.
    Slot& spare() { return slots_[(oldest_ + size_) % capacity]; }
    void push() { ++size_; }

    Slot& oldest() { return slots_[oldest_]; }
    Slot& operator[](std::size_t place) { return slots_[(oldest_ + place) % capacity]; }

    // Valid until spare() is next written to.
    Slot& pop() {
        Slot& slot = oldest();
        // An emptied queue stays on its slot, which is warm in the cache.
        if (--size_ > 0) oldest_ = (oldest_ + 1) % capacity;
        return slot;
    }

private:
    Slot slots_[capacity]{};
    std::size_t oldest_ = 0;
    std::size_t size_ = 0;
};

}  // namespace fyke
