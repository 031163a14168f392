#include "engine/backends/literal_emulator.h"

#include <algorithm>

namespace fyke {
namespace {

class LiteralEmulator {
public:
    LiteralEmulator(const LoadedTables& tables, std::uint32_t row, Bytes text)
        : tables_(tables), row_(row), text_(text) {
        for (unsigned window = 0; window < salted_windows; ++window)
            salts_[window] = field(row, load_field::salts + salt_bits * window, salt_bits);
    }

    // The header has the first lane of the first clock, so `slot` 1 has the job's first bytes.
    bool run(std::vector<LiteralCandidate>& candidates) {
        const std::size_t slots = 1 + (text_.size() + lane_bytes - 1) / lane_bytes;
        for (std::size_t first = 0; first < slots; first += tables_.lanes) {
            found_.clear();
            for (std::size_t slot = std::max<std::size_t>(first, 1); slot < first + tables_.lanes;
                 ++slot)
                scan((slot - 1) * lane_bytes);
            std::ranges::sort(found_);
            for (const auto& [turn, candidate] : found_) candidates.push_back(candidate);
        }
        return has_gate_;
    }

private:
    std::uint32_t field(std::size_t word, unsigned lowest, unsigned bits) const {
        return static_cast<std::uint32_t>(tables_.words[word] >> lowest) & ((1U << bits) - 1);
    }

    void scan(std::size_t at) {
        if (repeats_twice(text_, at)) return;
        const std::size_t last = std::min(at + lane_bytes, text_.size());
        std::size_t turn = 0;
        for (std::uint32_t window = 0; window < window_sizes.size(); ++window) {
            if (window < salted_windows && salts_[window] == 0) continue;
            const unsigned size = window_sizes[window];
            for (std::size_t end = std::max<std::size_t>(at + 1, size); end <= last; ++end) {
                const WindowKey key = window_key(text_, end, size);
                if (!survives(window, key)) continue;
                ++turn;
                if (is_candidate(key))
                    found_.push_back({turn, {static_cast<std::uint32_t>(end), window}});
            }
        }
    }

    bool survives(std::uint32_t window, WindowKey key) const {
        for (unsigned index = 0; const Bitmap& bitmap : tables_.size.bitmaps()) {
            if (bitmap.window == window &&
                field(bitmap_address(tables_.size, bitmap, key, salts_[window]), index, 1) == 0)
                return false;
            ++index;
        }
        return true;
    }

    bool is_candidate(WindowKey key) {
        const FilterHash hash = filter_hash(tables_.size, key);
        std::uint32_t sum = 0;
        for (const std::uint32_t cell : hash.cells)
            sum ^= field(cell, load_field::filter, FilterValue::bits);
        const FilterValue value = FilterValue::of(sum);
        const unsigned class_bits = tables_.size.class_bits();
        const std::uint32_t bit = row_ << class_bits | value.group_class % (1U << class_bits);
        if (value.fingerprint != hash.fingerprint ||
            field(bit / 16, load_field::classes + bit % 16, 1) == 0)
            return false;
        has_gate_ = has_gate_ || value.is_gate;
        return true;
    }

    const LoadedTables& tables_;
    std::uint32_t row_;
    Bytes text_;
    std::array<std::uint32_t, window_sizes.size()> salts_{};
    std::vector<std::pair<std::size_t, LiteralCandidate>> found_;  // With their turns.
    bool has_gate_ = false;
};

}  // namespace

bool find_candidates(const LoadedTables& tables, std::uint32_t row, Bytes text,
                     std::vector<LiteralCandidate>& candidates) {
    return LiteralEmulator(tables, row, text).run(candidates);
}

}  // namespace fyke
