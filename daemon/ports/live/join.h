// Has the kernel forward between a pair of interfaces whenever fyke does not.
//
// Two nftables chains hang on each interface's ingress hook, which comes after packet sockets have
// had their copy. The later one forwards to the peer, and stays for good. The earlier one drops
// everything, and its table belongs to this process: the kernel removes it however the process
// ends.
#pragma once

#include <memory>
#include <span>

#include "daemon/ports/live/port_device.h"

struct nft_ctx;

namespace fyke {

// The kernel forwards from when this goes.
using KernelHold = std::unique_ptr<nft_ctx, void (*)(nft_ctx*)>;

// The peer of device i is i ^ 1. Leaves the interfaces promiscuous.
Result<KernelHold> join_and_hold(std::span<const PortDevice> devices);

// Removes what an earlier fyke left, which would forward all that this one blocks.
void remove_join(std::span<const PortDevice> devices);

}  // namespace fyke
