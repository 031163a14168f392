// The parts of a rule that look at headers and flow state, not at payload.
#pragma once

#include "engine/detect/burst.h"
#include "engine/detect/program.h"

namespace fyke {

// The rule's header, `flow` and `service`, for bytes that go this way in the inspection's flow.
bool applies(const Program& program, const Inspection& inspection, Direction direction,
             Service service, bool on_the_wire) noexcept;

// Whether the rule's `ip_proto` tests leave any packet of this transport.
bool takes_protocol(const Rule& rule, Transport transport);

bool bits_hold(const BitsTest& test, int bits) noexcept;
bool packet_tests_hold(const Rule& rule, const Inspection& inspection) noexcept;

}  // namespace fyke
