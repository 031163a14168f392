// Steps the cell of a BitParallelPlan that stands for bytes{min,max}, at a cost that does not
// depend on the counts.
//
// Each time the cell is enabled a thread enters it. All threads take the same bytes, so they die
// together and mature, after `min` bytes, in the order in which they came. A time is an offset in
// the subject. The registers are all 0 exactly when no thread lives.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>

#include "engine/plan/bit_parallel.h"

namespace fyke {

class CounterCell {
public:
    CounterCell(const BitParallelPlan::Counter& counter, std::uint64_t* registers) noexcept
        : counter_(counter),
          first_due_(registers[counter.first_register]),
          last_due_(registers[counter.first_register + 1]),
          active_until_(registers[counter.first_register + 2]),
          ring_(registers + counter.first_register + BitParallelPlan::counter_times) {}

    bool busy() const noexcept { return (first_due_ | active_until_) != 0; }

    // Whether a thread that entered now would make any difference.
    bool heeds_entry() const noexcept { return counter_.max != unbounded || !busy(); }

    // The first time at which a busy cell may change by itself.
    std::uint64_t next_event() const noexcept {
        return std::min(first_due_ - 1, active_until_ - 1) + 1;
    }

    // Takes one of its bytes, which ends at `now`. Returns whether the cell is active.
    bool step(std::uint64_t now, bool enabled) noexcept {
        if (enabled && heeds_entry()) {
            last_due_ = now + counter_.min - 1;
            if (first_due_ == 0)
                first_due_ = last_due_;
            else
                ring_word(last_due_) |= Cells{1} << last_due_ % cells_in_word;
        }
        if (now == first_due_) {
            active_until_ = counter_.max == unbounded ? std::numeric_limits<std::uint64_t>::max()
                                                      : now + counter_.max - counter_.min + 1;
            next_thread();
        }
        if (now == active_until_) active_until_ = 0;
        return active_until_ != 0;
    }

    // Takes a byte that is not one of its own.
    void kill() noexcept {
        if (first_due_ != last_due_)
            for (auto time = first_due_; time < last_due_ + cells_in_word; time += cells_in_word)
                ring_word(time) = 0;
        first_due_ = last_due_ = active_until_ = 0;
    }

private:
    Cells& ring_word(std::uint64_t time) const noexcept {
        return ring_[time / cells_in_word & (counter_.ring_words - 1)];
    }

    void next_thread() noexcept {
        if (first_due_ == last_due_) {
            first_due_ = last_due_ = 0;
            return;
        }
        std::uint64_t time = first_due_ - first_due_ % cells_in_word;
        while (ring_word(time) == 0) time += cells_in_word;
        Cells& word = ring_word(time);
        first_due_ = time + static_cast<unsigned>(std::countr_zero(word));
        word &= word - 1;
    }

    const BitParallelPlan::Counter& counter_;
    std::uint64_t& first_due_;  // When the oldest young thread matures.
    std::uint64_t& last_due_;   // When the newest does.
    std::uint64_t& active_until_;
    Cells* ring_;  // A bit for each young thread but the oldest, at the time when it matures.
};

}  // namespace fyke
