#include "engine/compile/address_index.h"

#include <algorithm>

namespace fyke {

bool AddressIndex::is_small(const AddressSet::Range& range) noexcept {
    const bool is_v4 = range.first >> 32 == 0xFFFF && range.last >> 32 == 0xFFFF;
    const bool is_v6 = range.first >> 48 != 0 || range.last >> 32 < 0xFFFF;
    return (is_v4 || is_v6) && key_of(range.last) - key_of(range.first) < 1U << 24;
}

bool AddressIndex::add(RuleId id, const Rule& rule) {
    const AddressSet* longest = nullptr;
    for (const AddressSet* side : {&rule.source.addresses, &rule.destination.addresses})
        if (std::ranges::all_of(side->ranges(), is_small) &&
            (longest == nullptr || side->ranges().size() > longest->ranges().size()))
            longest = side;
    if (longest == nullptr) return false;
    for (const auto& range : longest->ranges()) {
        const std::uint32_t last = key_of(range.last);
        for (std::uint64_t first = key_of(range.first); first <= last; first = (first | 0xFFFF) + 1)
            entries_.push_back({static_cast<std::uint32_t>(first), last, id});
    }
    return true;
}

void AddressIndex::finish() {
    for (const Entry& entry : entries_) {
        is_near_listed_.set(entry.first >> 24);
        is_listed_.set(entry.first >> 16);
    }
    std::ranges::stable_sort(entries_, {}, &Entry::first);
    for (std::uint32_t i = 0; i < entries_.size(); ++i)
        starts_.resize((entries_[i].first >> 16) + 1, i);
    starts_.resize(0x10001, static_cast<std::uint32_t>(entries_.size()));
}

void AddressIndex::find_listed(std::uint32_t key, std::vector<RuleId>& rules) const {
    const std::size_t end = starts_[(key >> 16) + 1];
    for (std::size_t i = starts_[key >> 16]; i < end && entries_[i].first <= key; ++i)
        if (key <= entries_[i].last) rules.push_back(entries_[i].rule);
}

}  // namespace fyke
