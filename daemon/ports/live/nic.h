// A network interface as its driver offers it: the kernel's packet sockets, or one of DPDK's.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "daemon/ports/port_counts.h"
#include "engine/packet/frame.h"

struct rte_mbuf;

namespace fyke {

// What the sender has left for a card to do. This is `struct virtio_net_hdr` (Virtio 1.2, section
// 5.1.6), whose Linux header is not C++.
struct Offload {
    static constexpr std::uint8_t needs_checksum = 1;
    static constexpr std::uint8_t gso_tcpv4 = 1, gso_tcpv6 = 4, gso_udp = 5, gso_ecn = 0x80;

    std::uint8_t flags = 0;
    std::uint8_t gso_type = 0;  // Unless 0, the frame stands for several.
    std::uint16_t header_size = 0;
    std::uint16_t segment_size = 0;  // Of the payload of each.
    std::uint16_t checksum_start = 0;
    std::uint16_t checksum_offset = 0;  // From its start to its field.
};

// Its bytes are in one of three places: an mbuf, a slot of a ring, or its own storage.
struct NicFrame {
    Frame frame{};  // A driver fills in the bytes, wire length, link and checksum flag.
    Offload offload{};
    std::size_t weight = 1;  // See OverloadGuard.
    rte_mbuf* mbuf = nullptr;
    void* slot = nullptr;
    std::vector<std::uint8_t> storage{};
};

// One queue each way, for one thread.
class NicQueue {
public:
    virtual ~NicQueue() = default;

    virtual void attach() {}

    // What poll() finds readable while the queue has or has lent frames; or -1.
    virtual int descriptor() const { return -1; }
    virtual void clear_error() {}

    // Looks for new frames, and returns the weight of all that receive() has yet to give.
    virtual std::size_t poll() = 0;

    // Returns how many it filled in. Each must be released.
    virtual std::size_t receive(std::span<NicFrame> frames) = 0;
    virtual void release(std::span<NicFrame> frames) = 0;

    virtual bool is_down(Time now) = 0;

    // Takes up to a burst, from any driver. Returns how many were sent.
    virtual std::size_t send(std::span<NicFrame* const> frames) = 0;
};

// From any thread.
class Nic {
public:
    virtual ~Nic() = default;

    virtual NicQueue& queue(std::size_t index) = 0;

    // Of each receive queue, as OverloadGuard takes them.
    virtual std::size_t capacity() const = 0;
    virtual std::size_t headroom() const { return capacity(); }

    virtual bool check_link() = 0;
    virtual bool is_replaced() const { return false; }
    virtual std::size_t mtu() const = 0;

    // Of the frames that no queue handed out.
    virtual void add_losses(PortCounts& counts) = 0;

    // The queues give what has already arrived, and little or no more.
    virtual void shut() = 0;
};

}  // namespace fyke
