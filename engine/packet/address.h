// An IP address of either version, as one number that sorts.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/base/bytes.h"

namespace fyke {

// An IPv4 address is held in its mapped form, ::ffff:a.b.c.d (RFC 4291, section 2.5.5.2).
struct Address {
    std::uint64_t high = 0;
    std::uint64_t low = 0;

    static constexpr Address v4(std::uint32_t number) noexcept {
        return {0, std::uint64_t{0xFFFF} << 32 | number};
    }

    static constexpr Address v6(Bytes sixteen) noexcept {
        return {std::uint64_t{be32(sixteen, 0)} << 32 | be32(sixteen, 4),
                std::uint64_t{be32(sixteen, 8)} << 32 | be32(sixteen, 12)};
    }

    constexpr bool is_v4() const noexcept { return high == 0 && low >> 32 == 0xFFFF; }

    auto operator<=>(const Address&) const = default;
};

struct Endpoint {
    Address address{};
    std::uint16_t port = 0;

    auto operator<=>(const Endpoint&) const = default;

    // With no branch, since which way a packet goes cannot be predicted.
    constexpr bool operator==(const Endpoint& other) const noexcept {
        return ((address.high ^ other.address.high) | (address.low ^ other.address.low) |
                static_cast<unsigned>(port ^ other.port)) == 0;
    }
};

std::optional<Address> parse_address(std::string_view text);

// Dotted decimal, or the compressed form of RFC 5952. An IPv6 packet may carry a mapped address,
// which `as_v6` shows as such.
std::string to_string(const Address& address, bool as_v6 = false);

}  // namespace fyke
