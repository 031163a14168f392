#include "engine/plan/nfa_split/overlap.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>

namespace fyke {
namespace {

// While rows are placed, offsets and addresses are this much too high, so that none is negative.
constexpr std::uint32_t origin = 256;

// A set of numbers that can be asked about 64 at a time.
class Taken {
public:
    void add(std::uint32_t number) {
        if (number / 64 >= words_.size()) words_.resize(number / 64 + 1);
        words_[number / 64] |= 1ULL << (number % 64);
    }

    // Bit i is whether `first` + i is taken.
    std::uint64_t from(std::uint32_t first) const {
        const std::uint64_t low = word(first / 64) >> (first % 64);
        return first % 64 == 0 ? low : low | word(first / 64 + 1) << (64 - first % 64);
    }

private:
    std::uint64_t word(std::size_t index) const {
        return index < words_.size() ? words_[index] : 0;
    }

    std::vector<std::uint64_t> words_;
};

std::uint32_t first_fit(const ByteSet& row, std::uint32_t lowest, const Taken& offsets,
                        const Taken& addresses) {
    std::vector<std::uint8_t> bytes;
    row.for_each([&](std::uint8_t byte) { bytes.push_back(byte); });
    for (;; lowest += 64) {
        std::uint64_t fits = ~offsets.from(lowest);
        for (std::size_t index = 0; fits != 0 && index < bytes.size(); ++index)
            fits &= ~addresses.from(lowest + bytes[index]);
        if (fits != 0) return lowest + static_cast<std::uint32_t>(std::countr_zero(fits));
    }
}

// Gaps are filled by the last and smallest rows, and in rules most of those are the two cases of a
// letter. Counts the gaps that this placing would leave with no gap 32 before or after them.
unsigned stranded_gaps(const ByteSet& row, std::uint32_t offset, const Taken& addresses) {
    constexpr int case_distance = 'a' - 'A';
    const auto is_free = [&](int byte) {
        const bool in_row = byte >= 0 && byte < 256 && row.has(static_cast<std::uint8_t>(byte));
        return !in_row && (addresses.from(offset + static_cast<std::uint32_t>(byte)) & 1) == 0;
    };
    unsigned gaps = 0;
    row.for_each([&](int byte) {
        for (const int step : {-case_distance, case_distance})
            if (is_free(byte + step) && !is_free(byte + 2 * step)) ++gaps;
    });
    return gaps;
}

// Of the first few offsets that fit, the one that strands fewest gaps.
std::uint32_t best_fit(const ByteSet& row, std::uint32_t first, unsigned tries,
                       const Taken& offsets, const Taken& addresses) {
    std::uint32_t best = first;
    unsigned fewest = stranded_gaps(row, first, addresses);
    for (std::uint32_t tried = 1, offset = first; tried < tries && fewest > 0; ++tried) {
        offset = first_fit(row, offset + 1, offsets, addresses);
        const unsigned gaps = stranded_gaps(row, offset, addresses);
        if (gaps < fewest) best = offset;
        fewest = std::min(fewest, gaps);
    }
    return best;
}

// Among rows equally full, those with high bytes go first. Then offsets rise faster than addresses
// do, and a free address is seldom lost because the offset that reaches it is taken.
std::vector<std::size_t> placing_order(std::span<const ByteSet> rows) {
    std::vector<std::pair<unsigned, std::uint8_t>> ranks(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row)
        rows[row].for_each([&](std::uint8_t byte) { ranks[row] = {ranks[row].first + 1, byte}; });
    std::vector<std::size_t> order(rows.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{}, [&](std::size_t row) { return ranks[row]; });
    return order;
}

struct Layout {
    std::vector<std::uint32_t> offsets;  // By row.
    std::uint32_t end = 0;               // The last address taken.
};

Layout lay_out(std::span<const ByteSet> rows, unsigned tries) {
    Taken offsets;
    Taken addresses;
    offsets.add(origin);
    for (std::uint32_t address = 0; address < origin; ++address) addresses.add(address);

    // The table only fills, so a row need not try where an equal one has failed.
    std::map<ByteSet, std::uint32_t> first_offset;
    Layout layout{std::vector<std::uint32_t>(rows.size())};
    for (const std::size_t index : placing_order(rows)) {
        const ByteSet& row = rows[index];
        std::uint32_t& first = first_offset[row];
        first = first_fit(row, first, offsets, addresses);
        const std::uint32_t offset = layout.offsets[index] =
            row.size() > 2 ? best_fit(row, first, tries, offsets, addresses) : first;
        offsets.add(offset);
        row.for_each([&](std::uint8_t byte) {
            addresses.add(offset + byte);
            layout.end = std::max(layout.end, offset + byte);
        });
    }
    return layout;
}

}  // namespace

RowCodes overlap_rows(std::span<const ByteSet> rows) {
    // Being choosy only pays if there are enough small rows to fill the room that it leaves.
    Layout layout = std::ranges::min({lay_out(rows, 1), lay_out(rows, 16)}, {}, &Layout::end);

    std::uint32_t highest = origin;
    for (const std::uint32_t offset : layout.offsets) highest = std::max(highest, offset);
    RowCodes placed{std::move(layout.offsets), static_cast<unsigned>(std::bit_width(highest))};
    for (std::uint32_t& code : placed.codes) code = (code - origin) & ((1U << placed.bits) - 1);
    return placed;
}

}  // namespace fyke
