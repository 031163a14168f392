// Hashing for tables whose keys come from packets. The seed is what keeps them balanced under
// attack.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace fyke {

// Each step folds a 128-bit product.
constexpr std::uint64_t hash_words(std::uint64_t seed,
                                   std::initializer_list<std::uint64_t> words) noexcept {
    std::uint64_t hash = seed ^ 0x243F6A8885A308D3;
#pragma GCC unroll 8
    for (const std::uint64_t word : words) {
        const auto product = static_cast<__uint128_t>(hash ^ word) * 0x9E3779B97F4A7C15;
        hash = static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
    }
    return hash;
}

constexpr std::uint64_t hash_text(std::uint64_t seed, std::string_view text) noexcept {
    for (const char byte : text) seed = hash_words(seed, {static_cast<std::uint8_t>(byte)});
    return seed;
}

}  // namespace fyke
