#include "engine/match/literal_scan.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "engine/base/prefetch.h"
#include "engine/match/literal_confirmer.h"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace fyke {
namespace {

void prefetch_next(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                   const Job& now) noexcept {
    if (&now == &jobs.back()) return;
    const Job& next = *std::next(&now);
    prefetch(&tables[next.group], 128);
    prefetch(next.bytes.data(), 128);
}

template <auto scan>
void scan_each(std::span<const LiteralTable> tables, std::span<const Job> jobs,
               std::vector<Hit>& hits) {
    for (const Job& job : jobs) {
        prefetch_next(tables, jobs, job);
        scan(tables[job.group], job, hits);
    }
}

void scan_portable(const LiteralTable& table, const Job& job, std::vector<Hit>& hits) {
    if (table.filter.empty()) return;
    LiteralConfirmer confirmer(table, job, hits);
    std::uint64_t state = 0;
    std::uint8_t context = 0;
    for (std::size_t at = 0; at < job.bytes.size(); ++at) {
        const std::uint8_t byte = job.bytes[at];
        state = state >> 8 | table.filter[filter_index(context, byte)];
        context = byte & table.context_mask;
        if (const unsigned buckets = ~state & 0xFF; buckets != 0)
            confirmer.confirm(at + 1, buckets);
    }
}

#if defined(__x86_64__)

// The AVX2 variant takes the text a stretch at a time, in two passes: filter, and confirm. The
// first has no branch that depends on the text.
constexpr std::size_t block = 32;
constexpr std::size_t stretch = 64 * block;

[[gnu::target("avx2")]] inline __m256i load(const std::uint8_t* bytes) {
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes));
}

// filter_index() of the 32 bytes of `text`, which follow those of `before`. Unpacking works within
// halves, so the indexes land in the order 0-7, 16-23, 8-15, 24-31.
[[gnu::target("avx2")]] inline void index_block(__m256i before, __m256i text, __m256i context_mask,
                                                std::uint16_t* indexes) {
    const __m256i context = _mm256_and_si256(
        _mm256_alignr_epi8(text, _mm256_permute2x128_si256(before, text, 0x21), 15), context_mask);
    auto* out = reinterpret_cast<__m256i*>(indexes);
    _mm256_store_si256(out, _mm256_unpacklo_epi8(text, context));
    _mm256_store_si256(out + 1, _mm256_unpackhi_epi8(text, context));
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

// The bytes after the last whole block, with room behind them to load a block.
class Tail {
public:
    explicit Tail(Bytes text) noexcept {
        if (text.size() >= block) {
            std::memcpy(room_.data(), text.last(block).data(), block);
            start_ = block - text.size() % block;
        } else {
            std::ranges::copy(text, room_.begin());
        }
    }

    const std::uint8_t* data() const noexcept { return &room_[start_]; }

private:
    std::array<std::uint8_t, 2 * block> room_{};
    std::size_t start_ = 0;
};

[[gnu::target("avx2,bmi,bmi2")]] void scan_avx2(const LiteralTable& table, const Job& job,
                                                std::vector<Hit>& hits) {
    if (table.filter.empty()) return;
    const Bytes text = job.bytes;
    const std::uint64_t* const filter = table.filter.data();
    const __m256i context_mask = _mm256_set1_epi8(static_cast<char>(table.context_mask));
    const __m256i all_set = _mm256_set1_epi8(-1);
    const Tail tail(text);
    const auto block_at = [&](std::size_t at) {
        return at + block <= text.size() ? text.data() + at : tail.data();
    };
    alignas(block) std::array<std::uint16_t, 2 * block> indexes;  // Of this block and the next.
    alignas(block) std::array<std::uint8_t, stretch> states;
    LiteralConfirmer confirmer(table, job, hits);

    __m256i carry = _mm256_setzero_si256();
    __m256i latest = load(block_at(0));
    index_block(carry, latest, context_mask, indexes.data());
    for (std::size_t from = 0; from < text.size(); from += stretch) {
        const std::size_t size = std::min(stretch, text.size() - from);
        std::uint64_t busy_blocks = 0;
        for (std::size_t at = 0; at < size; at += block) {
            const __m256i next = load(block_at(from + at + block));
            index_block(latest, next, context_mask, &indexes[~at & block]);
            latest = next;
            const __m256i state = filter_block(filter, &indexes[at & block], carry);
            _mm256_store_si256(reinterpret_cast<__m256i*>(&states[at]), state);
            busy_blocks |= static_cast<std::uint64_t>(1 - _mm256_testc_si256(state, all_set))
                           << at / block;
        }

        for (; busy_blocks != 0; busy_blocks &= busy_blocks - 1) {
            const std::size_t first = block * static_cast<unsigned>(std::countr_zero(busy_blocks));
            if (confirmer.passes_over(from + first + block)) continue;
            const int idle = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(&states[first]), all_set));
            unsigned ends = _bzhi_u32(~static_cast<unsigned>(idle),
                                      static_cast<unsigned>(std::min(size - first, block)));
            for (; ends != 0; ends &= ends - 1) {
                const std::size_t at = first + static_cast<unsigned>(std::countr_zero(ends));
                confirmer.confirm(from + at + 1, states[at] ^ 0xFFU);
            }
        }
    }
}

// The AVX-512 variant runs the pair filter, on 64 bytes at a time.

// Gives each byte of a block the bytes that came before it, in this block or the last.
class Delay {
public:
    [[FYKE_AVX512]] Delay() : block_(_mm512_setzero_si512()), word_back_(block_) {}

    [[FYKE_AVX512]] void push(__m512i bytes) {
        word_back_ = _mm512_maskz_alignr_epi64(0xFF, bytes, block_, 7);
        block_ = bytes;
    }

    template <int distance>
    [[FYKE_AVX512]] __m512i back() const {
        return _mm512_shldi_epi64(block_, word_back_, 8 * distance);
    }

private:
    __m512i block_;
    __m512i word_back_;
};

// The top bit of an index is ignored.
[[FYKE_AVX512]] inline __m512i look_up(const LiteralTable::PairRow& row, __m512i indexes) {
    return _mm512_permutex2var_epi8(_mm512_load_si512(row.data()), indexes,
                                    _mm512_load_si512(&row[64]));
}

// The first half of the filter, and the second. Byte i of a result has a clear bit for each bucket
// that may end at byte i of `text`.
[[FYKE_AVX512]] inline __m512i filter_near(const LiteralTable::PairRow* rows, __m512i text,
                                           Delay& bytes, Delay& pairs) {
    const __m512i low_bits = _mm512_set1_epi8(0x1F);
    const __m512i second = (text & low_bits) | (_mm512_srli_epi16(text, 1) & ~low_bits);
    bytes.push(second);
    const __m512i first = bytes.back<1>();
    const __m512i twice = _mm512_add_epi8(first, first);
    const __m512i pair =
        _mm512_add_epi8(_mm512_add_epi8(twice, twice), _mm512_add_epi8(first, second));
    pairs.push(pair);
    return look_up(rows[0], second) | look_up(rows[1], pair) | look_up(rows[2], pairs.back<1>()) |
           look_up(rows[3], pairs.back<2>());
}

[[FYKE_AVX512]] inline __m512i filter_far(const LiteralTable::PairRow* rows, const Delay& pairs) {
    return look_up(rows[4], pairs.back<3>()) | look_up(rows[5], pairs.back<4>()) |
           look_up(rows[6], pairs.back<5>()) | look_up(rows[7], pairs.back<6>());
}

// The blocks in which the filter has let some end pass, of any number of jobs. Most jobs are a
// block or two long, so they are filtered in one loop, with no branch on the text, and confirmed
// later.
class PassedBlocks {
public:
    PassedBlocks(std::span<const LiteralTable> tables, std::vector<Hit>& hits) noexcept
        : tables_(tables), hits_(hits) {}

    [[FYKE_AVX512]] void add(const Job& job, std::size_t from, __m512i state, std::uint64_t ends) {
        _mm512_store_si512(states_[count_].data(), state);
        blocks_[count_] = {&job, from, ends};
        count_ += ends != 0 ? 1 : 0;
        if (count_ == blocks_.size()) [[unlikely]]
            confirm();
    }

    [[FYKE_AVX512, gnu::noinline]] void confirm() {
        const std::size_t count = std::exchange(count_, 0);
        for (std::size_t i = 0; i < count;) {
            const Job& job = *blocks_[i].job;
            LiteralConfirmer confirmer(tables_[job.group], job, hits_);
            if (&job == run_job_) confirmer.pass_over(run_end_);
            for (; i < count && blocks_[i].job == &job; ++i) {
                const std::size_t from = blocks_[i].from;
                if (confirmer.passes_over(from + sizeof(__m512i))) continue;
                for (std::uint64_t ends = blocks_[i].ends; ends != 0; ends &= ends - 1) {
                    const auto at = static_cast<std::size_t>(std::countr_zero(ends));
                    confirmer.confirm(from + at + 1, states_[i][at] ^ 0xFFU);
                }
            }
            run_job_ = &job;
            run_end_ = confirmer.run_end();
        }
    }

private:
    static constexpr std::size_t capacity = 64;

    struct Block {
        const Job* job;
        std::size_t from;
        std::uint64_t ends;
    };

    alignas(64) std::array<std::array<std::uint8_t, sizeof(__m512i)>, capacity> states_;
    std::array<Block, capacity> blocks_;
    std::size_t count_ = 0;
    std::span<const LiteralTable> tables_;
    std::vector<Hit>& hits_;
    const Job* run_job_ = nullptr;  // The latest, which may go on among the next blocks.
    std::size_t run_end_ = 0;
};

[[FYKE_AVX512]] inline void filter_job(const LiteralTable& table, const Job& job,
                                       PassedBlocks& passed) {
    const LiteralTable::PairRow* rows = table.pair_filter.data();
    const Bytes bytes = job.bytes;
    const __m512i all_set = _mm512_set1_epi8(-1);
    // With few literals, half of the filter stops nearly every block.
    constexpr std::size_t few = 100;
    const bool is_sparse = table.entries.size() <= few && bytes.size() > 2 * sizeof(__m512i);
    Delay seconds, pairs;
    for (std::size_t from = 0; from < bytes.size(); from += sizeof(__m512i)) {
        const __mmask64 within = _bzhi_u64(~0ULL, std::min(bytes.size() - from, sizeof(__m512i)));
        const __m512i text = _mm512_maskz_loadu_epi8(within, &bytes[from]);
        __m512i state = filter_near(rows, text, seconds, pairs);
        if (is_sparse && _mm512_cmpneq_epi8_mask(state, all_set) == 0) continue;
        state |= filter_far(rows, pairs);
        passed.add(job, from, state, _mm512_mask_cmpneq_epi8_mask(within, state, all_set));
    }
}

[[FYKE_AVX512]] void scan_avx512(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                                 std::vector<Hit>& hits) {
    PassedBlocks passed(tables, hits);
    for (const Job& job : jobs) {
        prefetch_next(tables, jobs, job);
        if (const LiteralTable& table = tables[job.group]; !table.pair_filter.empty()) {
            filter_job(table, job, passed);
        } else {
            passed.confirm();
            scan_avx2(table, job, hits);
        }
    }
    passed.confirm();
}

#endif

}  // namespace

LiteralScan choose_literal_scan([[maybe_unused]] Simd simd) {
#if defined(__x86_64__)
    if (simd == Simd::avx512) return scan_avx512;
    if (simd == Simd::avx2) return scan_each<scan_avx2>;
#endif
    return scan_each<scan_portable>;
}

}  // namespace fyke
