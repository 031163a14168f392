// The kernel's side of a port that DPDK's af_packet driver runs.
//
// The driver of DPDK 22.11 gives no way to sleep until a frame comes, does not say which frames its
// rings lost, and passes off the host's own frames as received. Its socket makes up for all three.
#pragma once

#include <cstdint>

#include "daemon/ports/devices.h"
#include "engine/base/result.h"

namespace fyke {

class PacketSocket {
public:
    // Finds the socket that the driver bound to `interface`, which the driver still owns, and makes
    // the interface promiscuous for as long as that socket is open.
    static Result<PacketSocket> adopt(const Interface& interface, bool ignore_outgoing);

    int descriptor() const { return descriptor_; }

    // How many frames found the ring full, since the last call.
    std::uint64_t take_overruns() const;

    // Frames stay in the transmit ring while the link is busy or down, though the driver calls them
    // sent. These try them again, and count them.
    void flush() const;
    std::uint64_t count_unsent(const PacketRing& ring) const;

    // Forgets that the interface went down, which poll() would otherwise report for ever.
    void clear_error() const;

    // Lets no more frames into the ring.
    void shut() const;

private:
    explicit PacketSocket(int descriptor) : descriptor_(descriptor) {}

    int descriptor_;
};

}  // namespace fyke
