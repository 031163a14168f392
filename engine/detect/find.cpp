// Many starts at a time are sifted by the needle's first, middle and last bytes.
#include "engine/detect/find.h"

#include <algorithm>
#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace fyke {
namespace {

[[gnu::always_inline]] inline bool stands_at(const std::uint8_t* text, Bytes needle,
                                             bool caseless) noexcept {
    for (std::size_t i = 0; i < needle.size(); ++i)
        if (text[i] != needle[i] && (!caseless || to_lower(text[i]) != to_lower(needle[i])))
            return false;
    return true;
}

#if defined(__x86_64__)

constexpr std::size_t probe_width = sizeof(__m256i);

struct Probe {
    [[gnu::target("avx2")]] Probe(Bytes text, Bytes needle, std::size_t index, bool caseless)
        : bytes(&text[index]),
          fold(_mm256_set1_epi8(caseless && is_letter(needle[index]) ? 0x20 : 0)),
          wanted(_mm256_set1_epi8(static_cast<char>(needle[index])) | fold) {}

    [[gnu::target("avx2")]] __m256i passes(std::size_t start) const {
        const __m256i block = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes + start));
        return _mm256_cmpeq_epi8(block | fold, wanted);
    }

    const std::uint8_t* bytes;
    __m256i fold;
    __m256i wanted;
};

// There are at least `probe_width` starts. The last block goes over some of them again.
[[gnu::target("avx2")]] std::size_t find_avx2(Bytes text, Bytes needle, bool caseless) noexcept {
    const Probe first(text, needle, 0, caseless);
    const Probe middle(text, needle, needle.size() / 2, caseless);
    const Probe last(text, needle, needle.size() - 1, caseless);
    const std::size_t last_block = text.size() - needle.size() + 1 - probe_width;
    for (std::size_t at = 0;; at = std::min(at + probe_width, last_block)) {
        auto passed = static_cast<unsigned>(
            _mm256_movemask_epi8(first.passes(at) & middle.passes(at) & last.passes(at)));
        for (; passed != 0; passed &= passed - 1) {
            const std::size_t start = at + static_cast<std::size_t>(std::countr_zero(passed));
            if (stands_at(&text[start], needle, caseless)) return start;
        }
        if (at == last_block) return text.size();
    }
}

// Masks let AVX-512 take a text of any size. They cost time, so only the last block has one.
struct WideProbe {
    [[FYKE_AVX512]] WideProbe(Bytes text, Bytes needle, std::size_t index, bool caseless)
        : bytes(&text[index]),
          fold(_mm512_set1_epi8(caseless && is_letter(needle[index]) ? 0x20 : 0)),
          wanted(_mm512_set1_epi8(static_cast<char>(needle[index])) | fold) {}

    // Zero for each start that passes.
    [[FYKE_AVX512]] __m512i bars(std::size_t start) const {
        return (_mm512_loadu_si512(bytes + start) | fold) ^ wanted;
    }
    [[FYKE_AVX512]] __m512i bars(std::size_t start, __mmask64 starts) const {
        return (_mm512_maskz_loadu_epi8(starts, bytes + start) | fold) ^ wanted;
    }

    const std::uint8_t* bytes;
    __m512i fold;
    __m512i wanted;
};

[[FYKE_AVX512]] inline __mmask64 first_lanes(std::size_t count) noexcept {
    return _bzhi_u64(~0ULL, std::min(count, sizeof(__m512i)));
}

[[FYKE_AVX512]] inline bool stands_at_wide(const std::uint8_t* text, Bytes needle,
                                           bool caseless) noexcept {
    const __m512i case_bit = _mm512_set1_epi8(caseless ? 0x20 : 0);
    for (std::size_t at = 0; at < needle.size(); at += sizeof(__m512i)) {
        const __mmask64 lanes = first_lanes(needle.size() - at);
        const __m512i wanted = _mm512_maskz_loadu_epi8(lanes, &needle[at]);
        const __mmask64 letters = _mm512_cmplt_epu8_mask(
            _mm512_sub_epi8(wanted | case_bit, _mm512_set1_epi8('a')), _mm512_set1_epi8(26));
        const __m512i fold = _mm512_maskz_mov_epi8(letters, case_bit);
        const __m512i found = _mm512_maskz_loadu_epi8(lanes, text + at);
        if (_mm512_cmpneq_epi8_mask(found | fold, wanted | fold) != 0) return false;
    }
    return true;
}

[[FYKE_AVX512]] std::size_t find_avx512(Bytes text, Bytes needle, bool caseless) noexcept {
    const WideProbe first(text, needle, 0, caseless);
    const WideProbe middle(text, needle, needle.size() / 2, caseless);
    const WideProbe last(text, needle, needle.size() - 1, caseless);
    const std::size_t count = text.size() - needle.size() + 1;
    for (std::size_t at = 0; at < count; at += sizeof(__m512i)) {
        std::uint64_t passed = 0;
        for (; at + sizeof(__m512i) <= count; at += sizeof(__m512i)) {
            const __m512i barred = first.bars(at) | middle.bars(at) | last.bars(at);
            passed = _mm512_testn_epi8_mask(barred, barred);
            if (passed != 0) break;
        }
        if (passed == 0) {
            const __mmask64 starts = first_lanes(count - at);
            const __m512i barred =
                first.bars(at, starts) | middle.bars(at, starts) | last.bars(at, starts);
            passed = _mm512_mask_testn_epi8_mask(starts, barred, barred);
        }
        for (; passed != 0; passed &= passed - 1) {
            const std::size_t start = at + static_cast<std::size_t>(std::countr_zero(passed));
            if (stands_at_wide(&text[start], needle, caseless)) return start;
        }
    }
    return text.size();
}

#endif

}  // namespace

std::size_t find_bytes(Bytes text, Bytes needle, bool caseless,
                       [[maybe_unused]] Simd simd) noexcept {
    if (text.size() < needle.size()) return text.size();
    const std::size_t starts = text.size() - needle.size() + 1;
#if defined(__x86_64__)
    if (simd == Simd::avx512) return find_avx512(text, needle, caseless);
    if (simd == Simd::avx2 && starts >= probe_width) return find_avx2(text, needle, caseless);
#endif
    for (std::size_t at = 0; at < starts; ++at)
        if (stands_at(&text[at], needle, caseless)) return at;
    return text.size();
}

}  // namespace fyke
