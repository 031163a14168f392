#include "engine/detect/find.h"

#include <algorithm>
#include <bit>
#include <cstring>

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace fyke {
namespace {

bool stands_at(const std::uint8_t* text, Bytes needle, bool caseless) noexcept {
    for (std::size_t i = 0; i < needle.size(); ++i)
        if (text[i] != needle[i] && (!caseless || to_lower(text[i]) != to_lower(needle[i])))
            return false;
    return true;
}

}  // namespace

std::size_t find_bytes(Bytes text, Bytes needle, bool caseless) noexcept {
    if (text.size() < needle.size()) return text.size();
    const std::size_t starts = text.size() - needle.size() + 1;
    std::size_t at = 0;
#if defined(__SSE2__)
    // Sixteen starts at a time are sifted by the needle's first and last bytes.
    const auto sift = [&](std::size_t index) {
        const auto fold = static_cast<char>(caseless && is_letter(needle[index]) ? 0x20 : 0);
        return [bytes = &text[index], folds = _mm_set1_epi8(fold),
                wanted =
                    _mm_set1_epi8(static_cast<char>(needle[index] | fold))](std::size_t start) {
            const __m128i block = _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + start));
            return _mm_cmpeq_epi8(_mm_or_si128(block, folds), wanted);
        };
    };
    const auto by_first = sift(0);
    const auto by_last = sift(needle.size() - 1);
    for (; at + 16 <= starts; at += 16) {
        auto passed =
            static_cast<unsigned>(_mm_movemask_epi8(_mm_and_si128(by_first(at), by_last(at))));
        for (; passed != 0; passed &= passed - 1) {
            const std::size_t start = at + static_cast<std::size_t>(std::countr_zero(passed));
            if (stands_at(&text[start], needle, caseless)) return start;
        }
    }
#endif
    for (; at < starts; ++at)
        if (stands_at(&text[at], needle, caseless)) return at;
    return text.size();
}

}  // namespace fyke
