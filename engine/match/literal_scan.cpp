#include "engine/match/literal_scan.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace fyke {
namespace {

static_assert(std::endian::native == std::endian::little);

// The eight bytes before `end`, with zeros in place of any before the text.
inline std::uint64_t word_ending_at(const std::uint8_t* text, std::size_t end) noexcept {
    std::uint64_t word = 0;
    if (end >= sizeof word) [[likely]] {
        std::memcpy(&word, text + end - sizeof word, sizeof word);
        return word;
    }
    for (std::size_t i = 0; i < end; ++i) word = word >> 8 | std::uint64_t{text[i]} << 56;
    return word;
}

inline bool earlier_words_match(const LiteralTable& table, const LiteralTable::Entry& entry,
                                const std::uint8_t* text, std::size_t end) noexcept {
    std::size_t next = entry.earlier;
    for (std::size_t done = 8; done < entry.length; done += 8) {
        const LiteralTable::Word& word = table.words[next++];
        if ((word_ending_at(text, end - done) & word.mask) != word.value) return false;
    }
    return true;
}

// Reports the literals that end at `end`, of the buckets whose bits are set.
[[gnu::always_inline]] inline void confirm(const LiteralTable& table, const Job& job,
                                           std::size_t end, unsigned buckets,
                                           std::vector<Hit>& hits) {
    const std::uint8_t* text = job.bytes.data();
    const std::uint64_t last = word_ending_at(text, end);
    for (; buckets != 0; buckets &= buckets - 1) {
        const auto bucket = static_cast<std::size_t>(std::countr_zero(buckets));
        const std::size_t slot = slot_of(table.buckets[bucket], last);
        for (std::size_t i = table.slots[slot]; i < table.slots[slot + 1]; ++i) {
            const LiteralTable::Entry& entry = table.entries[i];
            if ((last & entry.last.mask) == entry.last.value && entry.length <= end &&
                earlier_words_match(table, entry, text, end))
                hits.push_back({job.tag, entry.pattern, static_cast<std::uint32_t>(end)});
        }
    }
}

void scan_portable(const LiteralTable& table, const Job& job, std::vector<Hit>& hits) {
    if (table.filter.empty()) return;
    std::uint64_t state = 0;
    std::uint8_t context = 0;
    for (std::size_t at = 0; at < job.bytes.size(); ++at) {
        const std::uint8_t byte = job.bytes[at];
        state = state >> 8 | table.filter[filter_index(context, byte)];
        context = byte & table.context_mask;
        if (const unsigned buckets = ~state & 0xFF; buckets != 0)
            confirm(table, job, at + 1, buckets, hits);
    }
}

#if defined(__x86_64__)

// The AVX2 variant takes the text a stretch at a time, in three passes: filter indexes, filter,
// confirm. The first two have no branch that depends on the text.
constexpr std::size_t block = 32;
constexpr std::size_t stretch = 16 * block;

[[gnu::target("avx2")]] inline __m256i load(const std::uint8_t* bytes) {
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes));
}

// filter_index() of the 32 bytes at `bytes`, which has one more byte before it. Unpacking works
// within halves, so the indexes land in the order 0-7, 16-23, 8-15, 24-31.
[[gnu::target("avx2")]] inline void index_block(const std::uint8_t* bytes, __m256i context_mask,
                                                std::uint16_t* indexes) {
    const __m256i text = load(bytes);
    const __m256i context = _mm256_and_si256(load(bytes - 1), context_mask);
    const __m256i low = _mm256_and_si256(text, _mm256_set1_epi8(0x1F));
    const __m256i high = _mm256_and_si256(text, _mm256_set1_epi8(static_cast<char>(0xC0)));
    const __m256i doubled = _mm256_or_si256(_mm256_add_epi8(low, low), high);
    auto* out = reinterpret_cast<__m256i*>(indexes);
    _mm256_store_si256(out, _mm256_srli_epi16(_mm256_unpacklo_epi8(doubled, context), 1));
    _mm256_store_si256(out + 1, _mm256_srli_epi16(_mm256_unpackhi_epi8(doubled, context), 1));
}

// The filter words of bytes 0, 8, 16 and 24 after the one whose index is `indexes[0]`. Four
// broadcasts beat a gather instruction on AMD's cores, and on Intel's with current microcode.
[[gnu::target("avx2")]] inline __m256i gather(const std::uint64_t* filter,
                                              const std::uint16_t* indexes) {
    const __m256i first = _mm256_set1_epi64x(static_cast<long long>(filter[indexes[0]]));
    const __m256i second = _mm256_set1_epi64x(static_cast<long long>(filter[indexes[16]]));
    const __m256i third = _mm256_set1_epi64x(static_cast<long long>(filter[indexes[8]]));
    const __m256i fourth = _mm256_set1_epi64x(static_cast<long long>(filter[indexes[24]]));
    return _mm256_blend_epi32(_mm256_blend_epi32(first, second, 0x0C),
                              _mm256_blend_epi32(third, fourth, 0xC0), 0xF0);
}

// Byte i of the result has a clear bit for each bucket that may end at byte i of the block. Each
// lane does Shift-Or on eight bytes; what it shifts out goes to the next lane, or to `carry`.
[[gnu::target("avx2")]] inline __m256i filter_block(const std::uint64_t* filter,
                                                    const std::uint16_t* indexes, __m256i& carry) {
    __m256i state = gather(filter, indexes);
    __m256i spilled = _mm256_setzero_si256();
#pragma GCC unroll 7
    for (int i = 1; i < 8; ++i) {
        const __m256i words = gather(filter, indexes + i);
        state = _mm256_or_si256(state, _mm256_slli_epi64(words, 8 * i));
        spilled = _mm256_or_si256(spilled, _mm256_srli_epi64(words, 64 - 8 * i));
    }
    const __m256i rotated = _mm256_permute4x64_epi64(spilled, 0x93);
    state = _mm256_or_si256(state, _mm256_blend_epi32(rotated, carry, 0x03));
    carry = rotated;
    return state;
}

[[gnu::target("avx2")]] inline void index_stretch(Bytes text, std::size_t from, std::size_t to,
                                                  __m256i context_mask, std::uint16_t* indexes) {
    for (std::size_t at = from; at < to; at += block, indexes += block) {
        if (at > 0 && at + block <= text.size()) [[likely]] {
            index_block(&text[at], context_mask, indexes);
            continue;
        }
        std::array<std::uint8_t, 1 + block> padded{at > 0 ? text[at - 1] : std::uint8_t{0}};
        std::memcpy(&padded[1], &text[at], std::min(block, text.size() - at));
        index_block(&padded[1], context_mask, indexes);
    }
}

[[gnu::target("avx2,bmi")]] void scan_avx2(const LiteralTable& table, const Job& job,
                                           std::vector<Hit>& hits) {
    if (table.filter.empty()) return;
    const __m256i context_mask = _mm256_set1_epi8(static_cast<char>(table.context_mask));
    const __m256i all_set = _mm256_set1_epi8(-1);
    __m256i carry = _mm256_setzero_si256();
    alignas(block) std::array<std::uint16_t, stretch> indexes;
    alignas(block) std::array<std::uint8_t, stretch> states;
    std::array<std::uint32_t, stretch / block> passed;

    for (std::size_t from = 0; from < job.bytes.size(); from += stretch) {
        const std::size_t to = std::min(from + stretch, job.bytes.size());
        index_stretch(job.bytes, from, to, context_mask, indexes.data());

        unsigned busy_blocks = 0;
        for (std::size_t i = 0; from + i * block < to; ++i) {
            const __m256i state = filter_block(table.filter.data(), &indexes[i * block], carry);
            _mm256_store_si256(reinterpret_cast<__m256i*>(&states[i * block]), state);
            passed[i] =
                ~static_cast<unsigned>(_mm256_movemask_epi8(_mm256_cmpeq_epi8(state, all_set)));
            busy_blocks |= unsigned{passed[i] != 0} << i;
        }

        for (; busy_blocks != 0; busy_blocks &= busy_blocks - 1) {
            const auto i = static_cast<std::size_t>(std::countr_zero(busy_blocks));
            for (unsigned ends = passed[i]; ends != 0; ends &= ends - 1) {
                const std::size_t at = i * block + static_cast<std::size_t>(std::countr_zero(ends));
                if (from + at < to) confirm(table, job, from + at + 1, states[at] ^ 0xFFU, hits);
            }
        }
    }
}

#endif

}  // namespace

LiteralScan choose_literal_scan([[maybe_unused]] Simd simd) {
#if defined(__x86_64__)
    if (simd == Simd::best && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
        return scan_avx2;
#endif
    return scan_portable;
}

}  // namespace fyke
