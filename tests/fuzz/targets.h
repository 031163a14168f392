// The fuzz targets. Each takes any bytes, and aborts if the product breaks a promise on them.
#pragma once

#include <cstdlib>
#include <iostream>
#include <string>
#include <string_view>
#include <vector>

namespace fyke::testing {

using Seeds = std::vector<std::string>;

struct FuzzTarget {
    std::string_view name;
    void (*run)(std::string_view input);
    Seeds (*seeds)();
};

std::vector<FuzzTarget> traffic_targets();
std::vector<FuzzTarget> handshake_targets();
std::vector<FuzzTarget> service_targets();
std::vector<FuzzTarget> text_targets();
std::vector<FuzzTarget> daemon_targets();

inline void require(bool holds, std::string_view promise) {
    if (holds) return;
    std::cerr << "broken: " << promise << '\n';
    std::abort();
}

// Removes the first byte. 0 if there is none.
inline unsigned take_byte(std::string_view& input) {
    if (input.empty()) return 0;
    const auto byte = static_cast<unsigned char>(input.front());
    input.remove_prefix(1);
    return byte;
}

}  // namespace fyke::testing
