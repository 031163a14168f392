// The second half of a literal scan: finds out which literals have a key that ends where a filter
// says that some may.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "engine/match/literal_table.h"

namespace fyke {

class LiteralConfirmer {
public:
    LiteralConfirmer(const LiteralTable& table, const Job& job, std::vector<Hit>& hits) noexcept
        : table_(table), job_(job), hits_(hits) {}

    // Whether all ends that are left, up to `end`, would only repeat hits that the job can do
    // without.
    bool passes_over(std::size_t end) const noexcept { return end <= run_end_; }
    std::size_t run_end() const noexcept { return run_end_; }
    void pass_over(std::size_t run_end) noexcept { run_end_ = run_end; }

    // Reports the literals whose keys end at `end`, of the buckets whose bits are set. Ends only
    // rise.
    [[gnu::always_inline]] void confirm(std::size_t end, unsigned buckets) {
        if (passes_over(end)) return;
        const std::uint64_t last = word_ending_at(job_.bytes, end);
        const bool is_same = std::exchange(last_, last) == last;
        // Padding passes the filter at every byte, and mostly in vain.
        if (is_same && (buckets & ~missed_) == 0) return;
        missed_ = buckets;
        steady_ = std::exchange(end_, end) + 1 == end && is_same ? steady_ + 1 : 0;
        if (steady_ >= table_.longest) [[unlikely]] {
            const std::size_t earlier_hits = std::exchange(first_hit_, hits_.size());
            if (steady_ > table_.longest) {
                missed_ = 0;
                return end - 1 > job_.overlap ? find_run_end() : repeat(earlier_hits);
            }
        }
        for (; buckets != 0; buckets &= buckets - 1)
            probe(table_.buckets[static_cast<std::size_t>(std::countr_zero(buckets))]);
    }

private:
    // A key at the very end is the first of the words.
    bool is_whole(const LiteralTable::Entry& entry, std::size_t end) const noexcept {
        return ends_at(&table_.words[entry.first_word], entry.length, job_.bytes, end,
                       entry.tail == 0 ? 8 : 0);
    }

    [[gnu::always_inline]] void probe(const LiteralTable::Bucket& bucket) {
        const std::size_t slot = slot_of(bucket, last_);
        for (std::size_t i = table_.slots[slot]; i < table_.slots[slot + 1]; ++i) {
            const LiteralTable::Entry& entry = table_.entries[i];
            if (!entry.key.matches(last_)) continue;
            missed_ = 0;
            if (const std::size_t end = end_ + entry.tail; is_whole(entry, end))
                report(entry.pattern, end);
        }
    }

    // Deep in padding or any other run of one byte, each end has the hits of the one before. No
    // key that matches there has a tail.
    [[gnu::always_inline]] void repeat(std::size_t from) {
        for (; from < first_hit_; ++from) report(hits_[from].pattern, end_);
    }

    void find_run_end() noexcept {
        run_end_ = end_;
        while (run_end_ + sizeof last_ <= job_.bytes.size() &&
               word_ending_at(job_.bytes, run_end_ + sizeof last_) == last_)
            run_end_ += sizeof last_;
    }

    [[gnu::always_inline]] void report(PatternId pattern, std::size_t end) {
        hits_.emplace_back() = {job_.tag, pattern, static_cast<std::uint32_t>(end)};
    }

    const LiteralTable& table_;
    const Job& job_;
    std::vector<Hit>& hits_;
    std::size_t run_end_ = 0;

    // Of the latest end.
    std::size_t end_ = 0;
    std::uint64_t last_ = 0;
    unsigned missed_ = 0;        // Its buckets, if no literal of theirs has that key.
    std::size_t first_hit_ = 0;  // Kept only deep in a run.
    std::size_t steady_ = 0;     // How many ends in a row before it had the same last word.
};

}  // namespace fyke
