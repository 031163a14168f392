// The host's half of the literal stage: finds the literals that a candidate stands for, and
// compares their bytes. So a false candidate costs time, and gives no hit.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/match/contract.h"
#include "engine/plan/literals/plan.h"

namespace fyke {

class LiteralIndex {
public:
    LiteralIndex() = default;
    LiteralIndex(const PatternSet& set, const LiteralPlan& plan);

    // For the header of a job of this group.
    std::uint16_t row_of(GroupId group) const noexcept { return rows_[group]; }

    // Appends the hits of the job's group, with those in any repeats that follow the candidate.
    // Different candidates give different hits. False if no sound circuit could have reported it.
    bool append_hits(const Job& job, LiteralCandidate candidate, std::vector<Hit>& hits) const;

private:
    struct alignas(32) Entry {
        WindowKey key = 0;
        PatternId pattern = 0;
        std::uint32_t window = 0;
        std::uint32_t before = 0;  // Its bytes up to the window's end.
        std::uint32_t length = 0;
        std::uint32_t first_word = 0;
        std::uint32_t members = 0;  // Where the bits of its groups are in `members_`.
    };

    std::size_t slot_of(WindowKey key) const noexcept;
    void append_repeats(const Entry& entry, const Job& job, std::size_t end, std::size_t run_end,
                        std::vector<Hit>& hits) const;

    std::vector<std::uint16_t> rows_;
    unsigned shift_ = 63;
    std::vector<std::uint32_t> slots_{0, 0, 0};  // Slot s has entries [slots_[s], slots_[s + 1]).
    std::vector<Entry> entries_;
    std::vector<LiteralWord> words_;
    std::vector<bool> members_;
};

}  // namespace fyke
