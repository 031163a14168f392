#include "engine/match/start_filter.h"

#include <algorithm>
#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace fyke {

#if defined(__x86_64__)
namespace {

using StartFilter = BitParallelPlan::StartFilter;

constexpr std::size_t block = sizeof(__m256i);
constexpr std::size_t bytes_read = block + StartFilter::reach - 1;

[[gnu::target("avx2")]] inline __m256i look_up(const std::array<std::uint8_t, 16>& table,
                                               __m256i halves) {
    const __m128i entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table.data()));
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries),
                               _mm256_and_si256(halves, _mm256_set1_epi8(0x0f)));
}

// A bit for each offset of the block at which some bucket allows all the bytes in reach.
[[gnu::target("avx2")]] inline std::uint32_t candidates(const StartFilter& filter,
                                                        const std::uint8_t* bytes) {
    __m256i buckets = _mm256_set1_epi8(-1);
#pragma GCC unroll 4
    for (std::size_t depth = 0; depth < StartFilter::reach; ++depth) {
        const __m256i text = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes + depth));
        const __m256i low = look_up(filter.low[depth], text);
        const __m256i high = look_up(filter.high[depth], _mm256_srli_epi16(text, 4));
        buckets = _mm256_and_si256(buckets, _mm256_and_si256(low, high));
    }
    const __m256i none = _mm256_cmpeq_epi8(buckets, _mm256_setzero_si256());
    return ~static_cast<std::uint32_t>(_mm256_movemask_epi8(none));
}

[[gnu::target("avx2")]] std::size_t skip_avx2(const StartFilter& filter, Bytes bytes,
                                              std::size_t at) {
    const std::size_t last = bytes.size() - bytes_read;
    for (; at < last; at += block)
        if (const std::uint32_t found = candidates(filter, &bytes[at]); found != 0)
            return at + static_cast<std::size_t>(std::countr_zero(found));
    if (at >= last + block) return at;
    // The last block overlaps bytes that are already done.
    const std::uint32_t found = candidates(filter, &bytes[last]) >> (at - last);
    return std::min(at + static_cast<std::size_t>(std::countr_zero(found)), last + block);
}

}  // namespace
#endif

std::size_t skip_to_start([[maybe_unused]] const BitParallelPlan::StartFilter& filter,
                          [[maybe_unused]] Bytes bytes, std::size_t at) noexcept {
#if defined(__x86_64__)
    if (bytes.size() >= bytes_read && __builtin_cpu_supports("avx2"))
        return skip_avx2(filter, bytes, at);
#endif
    return at;
}

}  // namespace fyke
