// The variants of the literal scan, each for one instruction set, and what they share.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "engine/base/prefetch.h"
#include "engine/match/literal_confirmer.h"
#include "engine/match/literal_scan.h"

namespace fyke {

// Those that take one table need it to have literals.
#if defined(__x86_64__)
[[FYKE_AVX2]] void scan_avx2(const LiteralTable& table, const Job& job, std::vector<Hit>& hits);
[[FYKE_AVX512]] void scan_avx512(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                                 std::vector<Hit>& hits);
#elif defined(__aarch64__)
void scan_neon(const LiteralTable& table, const Job& job, std::vector<Hit>& hits);
#endif

inline void prefetch_next(std::span<const LiteralTable> tables, std::span<const Job> jobs,
                          const Job& now) noexcept {
    if (&now == &jobs.back()) return;
    const Job& next = *std::next(&now);
    prefetch(&tables[next.group], 128);
    prefetch(next.bytes.data(), 128);
}

// A text in blocks that can each be loaded whole: the last one, and any after it, are a copy.
template <std::size_t block>
class PaddedText {
public:
    explicit PaddedText(Bytes text) noexcept : text_(text) {
        if (text.size() >= block) {
            std::memcpy(room_.data(), text.last(block).data(), block);
            start_ = block - text.size() % block;
        } else {
            copy_bytes(text, room_.data());
        }
    }

    const std::uint8_t* block_at(std::size_t at) const noexcept {
        return at + block <= text_.size() ? text_.data() + at : &room_[start_];
    }

private:
    Bytes text_;
    std::array<std::uint8_t, 2 * block> room_{};
    std::size_t start_ = 0;
};

}  // namespace fyke
