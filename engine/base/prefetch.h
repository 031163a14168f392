// Asks for memory to be brought into the cache, without waiting for it. Any address will do.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fyke {

inline void prefetch(const void* start, std::size_t size = 1) noexcept {
    constexpr std::size_t cache_line = 64;
    // As a number, since a pointer may be neither null nor leave its object when it is added to.
    const auto address = reinterpret_cast<std::uintptr_t>(start);
#pragma GCC unroll 4
    for (std::size_t at = 0; at < size; at += cache_line)
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        __builtin_prefetch(reinterpret_cast<const void*>(address + at));
    // GCC takes a function that only prefetches for one with no effect, and drops the calls to it.
    asm volatile("");
}

}  // namespace fyke
