// Telnet (RFC 854), known by the option that it first negotiates.
#include "engine/protocol/protocol.h"

namespace fyke::telnet {

extern const Protocol protocol{.name = "telnet",
                               .title = "Telnet",
                               .summary = "It is recognised, and raw rules see it.",
                               .probe = [](const FirstBytes& first) {
                                   const Bytes bytes = first.bytes;
                                   if (bytes.size() < 2) return Likeness::maybe;
                                   return bytes[0] == 0xFF && bytes[1] >= 0xF0 && bytes[1] < 0xFF
                                              ? Likeness::yes
                                              : Likeness::no;
                               }};

}  // namespace fyke::telnet
