// Frames of WebSocket, for tests.
#pragma once

#include "tests/support/frames.h"
#include "tests/support/messages.h"

namespace fyke::testing::ws {

inline constexpr unsigned fin = 0x80, comp = 0x40, text = 1, binary = 2, ping = 9;

inline const std::string request = http_get("/", "Connection: Upgrade\r\nUpgrade: websocket\r\n");
inline const std::string granted = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: WebSocket\r\n\r\n";

// `mask` is empty or has four bytes.
inline std::string frame(unsigned first, std::string payload, const std::string& mask = "") {
    const std::size_t size = payload.size(), masked = mask.empty() ? 0 : 0x80;
    for (std::size_t at = 0; at < size && masked != 0; ++at)
        payload[at] = static_cast<char>(payload[at] ^ mask[at % 4]);
    const std::string length = size < 126     ? big(masked | size, 1)
                               : size < 65536 ? big(masked | 126, 1) + big(size, 2)
                                              : big(masked | 127, 1) + big(size, 8);
    return big(first, 1) + length + mask + payload;
}

// `Hello`, and `Hello` again by reference to that (RFC 7692, section 7.2.3).
inline std::string deflated_hello() { return hex("f248cdc9c90700"); }
inline std::string deflated_repeat() { return hex("f200110000"); }

}  // namespace fyke::testing::ws
