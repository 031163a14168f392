// WebSocket, which a flow speaks only after an upgrade from HTTP/1.
#pragma once

#include "engine/protocol/protocol.h"

namespace fyke::websocket {

extern const Protocol protocol;

}  // namespace fyke::websocket
