// DNP3 (IEEE 1815), known by the start of its link frame.
#include "engine/protocol/protocol.h"

namespace fyke::dnp3 {

extern const Protocol protocol{
    .name = "dnp3",
    .title = "DNP3",
    .summary = "It is recognised, and raw rules see it.",
    .probe = [](const FirstBytes& first) { return first.start_with("\x05\x64"); }};

}  // namespace fyke::dnp3
