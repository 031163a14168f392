#include "engine/circuit/literal_index.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "engine/circuit/groups.h"

namespace fyke {

LiteralIndex::LiteralIndex(const PatternSet& set, const LiteralPlan& plan)
    : rows_(plan.rows),
      shift_(static_cast<unsigned>(std::countl_zero(std::uint64_t{plan.windows.size() | 1})) - 1),
      slots_((std::size_t{1} << (64 - shift_)) + 1) {
    const std::vector<std::uint32_t> classes = classes_of_patterns(set);
    const auto members_of = [&](PatternId id) {
        return classes[id] * static_cast<std::uint32_t>(set.groups.size());
    };
    members_.resize(classes.empty() ? 0 : (std::ranges::max(classes) + 1) * set.groups.size());
    for (GroupId group = 0; group < set.groups.size(); ++group)
        for (const PatternId id : set.groups[group]) members_[members_of(id) + group] = true;

    for (const auto& [id, end, window, key] : plan.windows) {
        entries_.push_back({key, id, window, end,
                            static_cast<std::uint32_t>(set.patterns[id].text.size()),
                            static_cast<std::uint32_t>(words_.size()), members_of(id)});
        append_words(set.patterns[id], words_);
        ++slots_[slot_of(key) + 1];
    }
    std::ranges::sort(entries_, {}, [&](const Entry& entry) {
        return std::pair(slot_of(entry.key), entry.pattern);
    });
    std::partial_sum(slots_.begin(), slots_.end(), slots_.begin());
}

std::size_t LiteralIndex::slot_of(WindowKey key) const noexcept {
    return (key ^ key >> 32) * 0x9E37'79B9'7F4A'7C15 >> shift_;
}

// The window ends at `end` and then at every eighth byte up to `run_end`. Where the literal lies
// wholly in that run, one comparison answers for all.
void LiteralIndex::append_repeats(const Entry& entry, const Job& job, std::size_t end,
                                  std::size_t run_end, std::vector<Hit>& hits) const {
    const std::size_t after = entry.length - entry.before;
    for (const std::size_t run_start = end; end <= run_end; end += lane_bytes) {
        if (ends_at(&words_[entry.first_word], entry.length, job.bytes, end + after)) {
            hits.push_back({job.tag, entry.pattern, static_cast<std::uint32_t>(end + after)});
            if (end + after > job.overlap) return;
        } else if (end >= run_start + entry.before && end + after <= run_end) {
            end += (run_end - after - end) / lane_bytes * lane_bytes;
        }
    }
}

bool LiteralIndex::append_hits(const Job& job, LiteralCandidate candidate,
                               std::vector<Hit>& hits) const {
    const auto [end, window] = candidate;
    if (window >= window_sizes.size() || end < window_sizes[window] || end > job.bytes.size())
        return false;
    std::size_t run_end = (end + lane_bytes - 1) / lane_bytes * lane_bytes;
    if (repeats_twice(job.bytes, run_end - lane_bytes)) return false;
    while (repeats_twice(job.bytes, run_end)) run_end += lane_bytes;

    const WindowKey key = window_key(job.bytes, end, window_sizes[window]);
    const std::size_t slot = slot_of(key);
    for (std::size_t index = slots_[slot]; index < slots_[slot + 1]; ++index) {
        const Entry& entry = entries_[index];
        if (entry.key == key && entry.window == window && members_[entry.members + job.group])
            append_repeats(entry, job, end, run_end, hits);
    }
    return true;
}

}  // namespace fyke
