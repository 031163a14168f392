#include "engine/plan/literals/plan.h"

#include <algorithm>
#include <bitset>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "engine/plan/literals/xor_filter.h"
#include "engine/plan/numbering.h"

namespace fyke {
namespace {

using RowSet = std::bitset<group_rows>;

bool is_literal(const Pattern& pattern) { return pattern.kind == Pattern::Kind::literal; }

// What many literals have in common, traffic has too: so each takes its rarest window.
class WindowChooser {
public:
    explicit WindowChooser(std::span<const Pattern> patterns) {
        for (const Pattern& pattern : patterns)
            for (const unsigned size : {2U, 4U, 8U})
                for (std::size_t end = size; is_literal(pattern) && end <= pattern.text.size();
                     ++end)
                    ++counts_[window_key(as_bytes(pattern.text), end, size)];
    }

    LiteralPlan::Window choose(std::uint32_t id, Bytes text) const {
        const auto window = static_cast<std::uint32_t>(
            std::ranges::upper_bound(window_sizes, text.size()) - window_sizes.begin() - 1);
        const unsigned size = window_sizes[window];
        std::uint32_t best = size;
        if (text.size() > size)
            for (auto [end, least] = std::pair(size, commonness(text, size, size));
                 ++end <= text.size();)
                if (const auto found = commonness(text, end, size); found <= least)
                    std::tie(best, least) = std::pair(end, found);
        return {id, best, window, window_key(text, best, size)};
    }

private:
    // Of the window itself, and then of its halves at every offset.
    std::pair<double, double> commonness(Bytes text, std::size_t end, unsigned size) const {
        double halves = 1;
        for (std::size_t at = end - size / 2; at <= end; ++at)
            halves *= counts_.at(window_key(text, at, size / 2));
        return {counts_.at(window_key(text, end, size)), halves};
    }

    std::unordered_map<WindowKey, std::uint32_t> counts_;
};

// All the literals that have one window.
struct Entry {
    RowSet rows{};
    bool is_gate = false;
    std::uint32_t group_class = 0;
};

class TableFiller {
public:
    TableFiller(std::span<const Pattern> patterns, TableSize size)
        : plan_{size, std::vector<std::uint64_t>(size.load_words())},
          rows_of_(patterns.size()),
          is_gate_(patterns.size()) {
        const WindowChooser chooser(patterns);
        for (std::uint32_t id = 0; id < patterns.size(); ++id)
            if (is_literal(patterns[id]))
                plan_.windows.push_back(chooser.choose(id, as_bytes(patterns[id].text)));
    }

    // Groups with the same literals have one row.
    void number_rows(std::span<const Pattern> patterns,
                     std::span<const std::vector<std::uint32_t>> groups) {
        Numbering<std::vector<std::uint32_t>> numbers;
        for (std::vector<std::uint32_t> group : groups) {
            std::erase_if(group, [&](std::uint32_t id) { return !is_literal(patterns[id]); });
            plan_.rows.push_back(static_cast<std::uint16_t>(numbers(group) % group_rows));
            for (const std::uint32_t id : group) rows_of_[id].set(plan_.rows.back());
        }
    }

    LiteralPlan fill(std::span<const std::uint32_t> gates) && {
        for (const std::uint32_t id : gates) is_gate_[id] = true;
        gather_entries();
        fill_classes();
        fill_filter();
        for (std::uint32_t window = 0; window < window_sizes.size(); ++window)
            window < salted_windows ? fill_salted_bitmaps(window) : fill_bitmaps(window);
        return std::move(plan_);
    }

private:
    void put(std::size_t word, unsigned field, std::uint64_t value) {
        plan_.load_words[word] |= value << field;
    }

    // Short windows come first, since a full filter leaves out the last.
    void gather_entries() {
        std::vector<LiteralPlan::Window> windows = plan_.windows;
        std::ranges::stable_sort(windows, {}, &LiteralPlan::Window::window);
        for (const LiteralPlan::Window& window : windows) {
            const auto [known, is_new] = entry_of_.try_emplace(window.key, entries_.size());
            if (is_new) entries_.emplace_back();
            Entry& entry = entries_[known->second];
            entry.rows |= rows_of_[window.pattern];
            entry.is_gate = entry.is_gate || is_gate_[window.pattern];
        }
    }

    // Once the classes run out, the last has the groups of all that are left. Those are long
    // windows, which seldom turn up in another group's traffic.
    void fill_classes() {
        const std::uint32_t last = (1U << plan_.size.class_bits()) - 1;
        std::unordered_map<RowSet, std::uint32_t> classes{{RowSet(), 0}};
        for (Entry& entry : entries_) {
            const auto next = std::min(static_cast<std::uint32_t>(classes.size()), last);
            const auto [known, is_new] = classes.try_emplace(entry.rows, next);
            entry.group_class = known->second;
            for (std::size_t row = 0; is_new && row < group_rows; ++row) {
                const std::size_t bit = row << plan_.size.class_bits() | entry.group_class;
                put(bit / 16, load_field::classes + bit % 16, entry.rows[row] ? 1 : 0);
            }
        }
    }

    void fill_filter() {
        std::vector<FilterHash> hashes(entries_.size());
        std::vector<std::uint32_t> values(entries_.size());
        for (const auto& [key, index] : entry_of_) {
            hashes[index] = filter_hash(plan_.size, key);
            const Entry& entry = entries_[index];
            values[index] =
                FilterValue{entry.group_class, entry.is_gate, hashes[index].fingerprint}.cell();
        }
        const XorFilter filter = fill_xor_filter(plan_.size, hashes, values);
        for (std::size_t cell = 0; cell < filter.cells.size(); ++cell)
            put(cell, load_field::filter, filter.cells[cell]);
        std::erase_if(plan_.windows, [&](const LiteralPlan::Window& window) {
            return !filter.is_held[entry_of_.at(window.key)];
        });
    }

    void set_bits(std::uint32_t window, WindowKey key, std::uint32_t salt) {
        for (unsigned index = 0; const Bitmap& bitmap : plan_.size.bitmaps()) {
            if (bitmap.window == window)
                put(bitmap_address(plan_.size, bitmap, key, salt), index, 1);
            ++index;
        }
    }

    void fill_bitmaps(std::uint32_t size) {
        for (const LiteralPlan::Window& window : plan_.windows)
            if (window.window == size) set_bits(size, window.key, 0);
    }

    // Rows with the same windows have one salt, and so do others once the salts run out.
    void fill_salted_bitmaps(std::uint32_t size) {
        std::array<std::vector<WindowKey>, group_rows> keys;
        for (const LiteralPlan::Window& window : plan_.windows)
            for (std::size_t row = 0; window.window == size && row < group_rows; ++row)
                if (rows_of_[window.pattern][row]) keys[row].push_back(window.key);
        Numbering<std::vector<WindowKey>> numbers;
        for (std::size_t row = 0; row < group_rows; ++row) {
            if (keys[row].empty()) continue;
            const std::uint32_t salt = 1 + numbers(keys[row]) % ((1U << salt_bits) - 1);
            put(row, load_field::salts + salt_bits * size, salt);
            for (const WindowKey key : keys[row]) set_bits(size, key, salt);
        }
    }

    LiteralPlan plan_;
    std::vector<RowSet> rows_of_;  // By pattern,
    std::vector<bool> is_gate_;    // as is this.
    std::vector<Entry> entries_;
    std::unordered_map<WindowKey, std::size_t> entry_of_;
};

}  // namespace

LiteralPlan plan_literals(std::span<const Pattern> patterns,
                          std::span<const std::vector<std::uint32_t>> groups,
                          std::span<const std::uint32_t> gates, TableSize size) {
    TableFiller filler(patterns, size);
    filler.number_rows(patterns, groups);
    return std::move(filler).fill(gates);
}

}  // namespace fyke
