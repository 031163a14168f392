// The pair filter and the Bloom filter, on 64 bytes at a time. A table that has the Shift-Or filter
// is left to the AVX2 variant.
#include "engine/match/literal_scans.h"

#if defined(__x86_64__)
#include <immintrin.h>

namespace fyke {
namespace {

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
                                           Delay& bytes, Delay& pairs, Delay& quads) {
    const __m512i low_bits = _mm512_set1_epi8(0x1F);
    const __m512i second = (text & low_bits) | (_mm512_srli_epi16(text, 1) & ~low_bits);
    bytes.push(second);
    const __m512i first = bytes.back<1>();
    const __m512i twice = _mm512_add_epi8(first, first);
    const __m512i pair =
        _mm512_add_epi8(_mm512_add_epi8(twice, twice), _mm512_add_epi8(first, second));
    pairs.push(pair);
    const __m512i earlier = pairs.back<2>();
    const __m512i quad =
        _mm512_add_epi8(_mm512_add_epi8(earlier, earlier), _mm512_add_epi8(earlier, pair));
    quads.push(quad);
    return look_up(rows[0], second) | look_up(rows[1], pair) | look_up(rows[2], pairs.back<1>()) |
           look_up(rows[3], quad);
}

[[FYKE_AVX512]] inline __m512i filter_far(const LiteralTable::PairRow* rows, const Delay& quads) {
    return look_up(rows[4], quads.back<1>()) | look_up(rows[5], quads.back<2>()) |
           look_up(rows[6], quads.back<3>()) | look_up(rows[7], quads.back<4>());
}

// A bit for each byte of the latest block at which the Bloom filter lets a key end.
[[FYKE_AVX512]] inline __mmask64 probe_bloom_filter(const LiteralTable& table, const Delay& bytes) {
    const auto factor = [](std::size_t half) { return static_cast<int>(bloom_factors[half]); };
    const __m512i seven_bits = _mm512_set1_epi8(0x7F);
    const __m512i hash = _mm512_add_epi32(
        _mm512_mullo_epi32(bytes.back<7>() & seven_bits, _mm512_set1_epi32(factor(0))),
        _mm512_mullo_epi32(bytes.back<3>() & seven_bits, _mm512_set1_epi32(factor(1))));
    const __m512i places =
        _mm512_maskz_srlv_epi32(0xFFFF, hash, _mm512_set1_epi32(bloom_shift(table)));
    const __m512i words = _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), 0xFFFF, places,
                                                      table.bloom_filter.data(), 4);
    // Each byte of a word is tested for the same bits.
    const __m512i offsets =
        _mm512_set1_epi64(0x0101010101010101 * bloom_choice + 0x2020202000000000);
    const __m512i choices = _mm512_maskz_multishift_epi64_epi8(~0ULL, offsets, hash);
    const __m512i bits =
        _mm512_maskz_permutexvar_epi8(~0ULL, choices, _mm512_load_si512(bloom_bits.data()));
    return _mm512_testn_epi8_mask(bits, ~words);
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

template <bool has_bloom_filter>
[[FYKE_AVX512]] inline void filter_job(const LiteralTable& table, const Job& job,
                                       PassedBlocks& passed) {
    const LiteralTable::PairRow* rows = table.pair_filter.data();
    const Bytes bytes = job.bytes;
    const __m512i all_set = _mm512_set1_epi8(-1);
    // With few literals, half of the filter stops nearly every block.
    constexpr std::size_t few = 100;
    const bool is_sparse =
        !has_bloom_filter && table.entries.size() <= few && bytes.size() > 2 * sizeof(__m512i);
    Delay seconds, pairs, quads;
    for (std::size_t from = 0; from < bytes.size(); from += sizeof(__m512i)) {
        const __mmask64 within = _bzhi_u64(~0ULL, std::min(bytes.size() - from, sizeof(__m512i)));
        const __m512i text = _mm512_maskz_loadu_epi8(within, &bytes[from]);
        __m512i state = filter_near(rows, text, seconds, pairs, quads);
        if (is_sparse && _mm512_cmpneq_epi8_mask(state, all_set) == 0) continue;
        state |= filter_far(rows, quads);
        if constexpr (has_bloom_filter)
            state = _mm512_mask_sub_epi8(state, probe_bloom_filter(table, seconds), state,
                                         _mm512_set1_epi8(INT8_MIN));  // The last bucket's bit.
        passed.add(job, from, state, _mm512_mask_cmpneq_epi8_mask(within, state, all_set));
    }
}

}  // namespace

[[FYKE_AVX512]] void scan_avx512(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                                 std::vector<Hit>& hits) {
    PassedBlocks passed(tables, hits);
    for (const Job& job : jobs) {
        prefetch_next(tables, jobs, job);
        if (const LiteralTable& table = tables[job.group]; !table.bloom_filter.empty()) {
            filter_job<true>(table, job, passed);
        } else if (!table.pair_filter.empty()) {
            filter_job<false>(table, job, passed);
        } else if (!table.filter.empty()) {
            passed.confirm();
            scan_avx2(table, job, hits);
        }
    }
    passed.confirm();
}

}  // namespace fyke

#endif
