// Frames of HTTP/2, for tests.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "tests/support/frames.h"
#include "tests/support/messages.h"

namespace fyke::testing::h2 {

using Headers = std::vector<std::pair<std::string, std::string>>;

inline constexpr unsigned end_stream = 1, end_headers = 4, padded = 8, priority = 0x20;

inline std::string frame(unsigned type, unsigned flags, unsigned stream,
                         const std::string& content = "") {
    return big(content.size(), 3) + big(type, 1) + big(flags, 1) + big(stream, 4) + content;
}

inline const std::string settings = frame(4, 0, 0);
inline const std::string start = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + settings;
inline const std::string switching = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n";

// RFC 7541, section 5.1. `high` has the first byte's other bits.
inline std::string integer(std::size_t value, unsigned bits, unsigned high = 0) {
    const std::size_t full = (1U << bits) - 1;
    if (value < full) return big(high | value, 1);
    std::string bytes = big(high | full, 1);
    for (value -= full; value >= 128; value /= 128) bytes += big(value % 128 + 128, 1);
    return bytes + big(value, 1);
}

inline std::string literal(const std::string& name, const std::string& value,
                           bool is_added = false) {
    return big(is_added ? 0x40 : 0, 1) + integer(name.size(), 7) + name + integer(value.size(), 7) +
           value;
}

// Of the dynamic table, where 0 is the newest.
inline std::string entry(std::size_t age) { return integer(62 + age, 7, 0x80); }

inline std::string block(const Headers& list) {
    std::string bytes;
    for (const auto& [name, value] : list) bytes += literal(name, value);
    return bytes;
}

inline Headers request(const std::string& path, Headers more = {},
                       const std::string& method = "GET") {
    more.insert(more.begin(),
                {{":method", method}, {":scheme", "http"}, {":authority", "h"}, {":path", path}});
    return more;
}

inline Headers response(Headers more = {}, const std::string& status = "200") {
    more.insert(more.begin(), {":status", status});
    return more;
}

inline std::string headers(unsigned stream, const Headers& list, unsigned flags = 0) {
    return frame(1, flags | end_headers, stream, block(list));
}

inline std::string data(unsigned stream, const std::string& bytes, unsigned flags = 0) {
    return frame(0, flags, stream, bytes);
}

inline std::string reset(unsigned stream) { return frame(3, 0, stream, big(8, 4)); }

inline std::string promise(unsigned stream, unsigned promised, const Headers& list) {
    return frame(5, end_headers, stream, big(promised, 4) + block(list));
}

inline std::string get(unsigned stream, const std::string& path, const Headers& more = {}) {
    return headers(stream, request(path, more), end_stream);
}

inline std::string ok(unsigned stream, const std::string& body, const Headers& more = {}) {
    return headers(stream, response(more)) + data(stream, body, end_stream);
}

inline std::string upgrade_request(const std::string& path) {
    return http_get(path, "Connection: Upgrade\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n");
}

}  // namespace fyke::testing::h2
