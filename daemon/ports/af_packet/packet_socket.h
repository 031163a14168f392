// The kernel's packet sockets (packet(7)), as one queue of an interface needs them.
//
// Frames arrive in a TPACKET_V2 ring, since V3 would hold them back for a millisecond. One that is
// too long for its slot also waits, whole, in the socket's own queue. They leave by sendmmsg(),
// which costs a copy less than a transmit ring does.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "daemon/ports/live/nic.h"
#include "daemon/ports/live/port_device.h"
#include "daemon/system/file.h"

struct tpacket2_hdr;

namespace fyke {

// A frame in the socket's queue weighs one more for each so many bytes.
constexpr std::size_t queued_bytes_per_slot = 8192;

class PacketSocket {
public:
    // One for each of the device's queues. The kernel steers frames to them by their pair of
    // addresses, and keeps the interface promiscuous for as long as they are open. Inline, an
    // Offload comes before each frame. On a link that is not Ethernet, frames have no link header.
    static Result<std::vector<PacketSocket>> open(const PortDevice& device, bool is_inline);

    int descriptor() const { return receiver_.get(); }
    tpacket2_hdr& slot(std::size_t index) const;
    std::size_t index_of(const tpacket2_hdr& slot) const;

    // The oldest of the frames that were too long for their slots. False unless it fills `room`.
    bool read_long_frame(std::span<std::uint8_t> room) const;

    // Up to a burst. Returns how many the kernel took.
    std::size_t send(std::span<NicFrame* const> frames) const;

    // Otherwise the kernel discards what is sent, and says that it went.
    bool is_running() const;

    // Whether the interface was deleted, or left the namespace. There is no way back.
    bool has_lost_interface() const;

    // How many frames found the ring full, since the last call.
    std::uint64_t take_overruns() const;

    // Forgets that the interface went down, which poll() would otherwise report for ever.
    void clear_error() const;

    // Lets no more frames into the ring.
    void shut() const;

private:
    bool open_receiver(const PortDevice& device, bool is_inline);
    bool open_sender(const PortDevice& device);

    std::string name_;
    Descriptor receiver_;
    Descriptor sender_;
    std::size_t slot_size_ = 0;
    std::shared_ptr<void> ring_;
};

}  // namespace fyke
