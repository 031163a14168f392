// The parts of a rule that look at headers and flow state, not at payload.
#pragma once

#include "engine/detect/input.h"

namespace fyke {

// The rule's header, `flow` and `service`, for bytes that go this way in the packet's flow.
bool applies(const Program& program, const PacketContext& context, Direction direction,
             ServiceId service, bool on_the_wire) noexcept;

bool packet_tests_hold(const Rule& rule, const PacketContext& context) noexcept;

}  // namespace fyke
