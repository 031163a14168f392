// The keywords of HTTP/2 and WebSocket that have a syntax of their own.
#pragma once

#include "engine/rule/keyword.h"

namespace fyke {

std::span<const Keyword> http2_keywords();
std::span<const Keyword> websocket_keywords();

}  // namespace fyke
