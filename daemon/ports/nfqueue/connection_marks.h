// Sets and clears bits in the marks of the kernel's tracked connections, which firewall rules test
// as `ct mark`. A verdict can set such a mark too, but only in kernels with an optional part.
#pragma once

#include <cstdint>
#include <memory>

#include "engine/base/result.h"
#include "engine/packet/packet.h"
#include "engine/rule/range_set.h"

struct mnl_socket;
struct nlmsghdr;

namespace fyke {

class ConnectionMarks {
public:
    static Result<ConnectionMarks> open();

    // False unless the kernel tracks the packet's connection, which it does from the first packet
    // that is accepted. It must be of TCP or UDP, with at most one of its ends translated.
    bool add(std::uint32_t bits, const Packet& packet) const;

    // From the connections of these hosts, by their addresses before or after translation.
    Result<void> remove(std::uint32_t bits, const AddressSet& hosts) const;

private:
    bool set_bits(nlmsghdr* request, std::uint32_t bits, bool are_set) const;

    std::shared_ptr<mnl_socket> socket_;
};

}  // namespace fyke
