// ONC RPC (RFC 5531), known by the port of its port mapper.
#include "engine/protocol/protocol.h"

namespace fyke::sunrpc {

extern const Protocol protocol{.name = "sunrpc",
                               .title = "ONC RPC",
                               .summary = "It is recognised by its port, and raw rules see it.",
                               .ports = {111},
                               .port_decides = true};

}  // namespace fyke::sunrpc
