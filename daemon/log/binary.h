// Numbers and addresses as the bytes that binary formats hold.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/packet/address.h"

namespace fyke {

template <std::size_t size>
std::string little_endian(std::uint64_t number) {
    std::string bytes(size, '\0');
    for (std::size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(number >> 8 * i);
    return bytes;
}

template <std::size_t size>
std::string big_endian(std::uint64_t number) {
    std::string bytes = little_endian<size>(number);
    std::ranges::reverse(bytes);
    return bytes;
}

// Four bytes or sixteen, as the address is written; none if it is no address.
inline std::string address_bytes(std::string_view text) {
    const auto address = parse_address(text);
    if (!address) return {};
    if (text.find(':') == std::string_view::npos) return big_endian<4>(address->low);
    return big_endian<8>(address->high) + big_endian<8>(address->low);
}

inline std::string address_text(Bytes four_or_sixteen) {
    return four_or_sixteen.size() == 4 ? to_string(Address::v4(be32(four_or_sixteen, 0)))
                                       : to_string(Address::v6(four_or_sixteen), true);
}

}  // namespace fyke
