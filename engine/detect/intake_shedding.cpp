// Taking in under overload: which frames may be forwarded without inspection.
#include "engine/detect/intake.h"
#include "engine/packet/peek.h"

namespace fyke {

// A fragment does not show its flow, and may complete a datagram of which the receiver has the
// rest. So none is shed.
bool Intake::may_shed(const Frame& frame) const noexcept {
    std::optional<Packet> packet = peek_packet(frame);
    for (int depth = 0; packet && depth <= fixed_limit::tunnels; ++depth) {
        if (packet->is_fragment()) return false;
        Flows::Entry* entry = flows_.find(key_of(*packet, frame));
        if (entry != nullptr && entry->state().is_held()) return false;
        packet = peek_inside(*packet);
    }
    return true;
}

}  // namespace fyke
