// All the live ports of a run, whatever they are made of. Inline, a frame leaves by the peer of the
// port that it came in on. All but the queues themselves may be used from any thread.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "daemon/ports/port.h"
#include "daemon/ports/port_counts.h"
#include "engine/base/result.h"
#include "engine/rule/range_set.h"

namespace fyke {

struct LinkState {
    std::string port;
    bool is_up = true;
    bool is_replaced = false;  // By another interface of its name, which fyke's sockets are not on.
    bool had_oversized = false;  // A frame that came in here was too long to forward.
};

class LivePorts {
public:
    virtual ~LivePorts() = default;

    // There is one for each worker if the ports can steer a pair of addresses to the same queue
    // both ways, and otherwise just one.
    virtual std::span<Port* const> queues() = 0;

    // For the log, such as "inline between eth1 and eth2".
    virtual std::vector<std::string> describe() const = 0;

    // Once the workers run: stops whatever forwarded while fyke was down.
    virtual Result<void> take_over() { return {}; }

    virtual PortCounts counts() = 0;

    // Asks for the links' state and MTU.
    virtual std::vector<LinkState> check_links() = 0;

    // Whether, under overload, frames are forwarded uninspected rather than lost.
    virtual void set_shedding(bool is_allowed) = 0;

    // Takes the mark off the flows of these hosts, so that the kernel hands them to fyke again.
    virtual Result<void> unmark(FlowMark /*mark*/, const AddressSet& /*hosts*/) { return {}; }

    // The queues hand out what they have already received, and then end.
    virtual void drain() = 0;
};

}  // namespace fyke
