// A set of numbers as sorted, disjoint ranges: addresses, ports, operation numbers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/packet/address.h"

namespace fyke {

// `Number` is unsigned.
template <typename Number>
class RangeSet {
public:
    struct Range {
        Number first;
        Number last;

        auto operator<=>(const Range&) const = default;
    };

    static constexpr Number highest = static_cast<Number>(~Number{0});

    RangeSet() = default;

    // The ranges may overlap, and come in any order.
    explicit RangeSet(std::vector<Range> ranges) {
        std::ranges::sort(ranges, {}, &Range::first);
        for (const Range& range : ranges) {
            const bool apart = ranges_.empty() || (range.first > ranges_.back().last &&
                                                   range.first - ranges_.back().last > 1);
            if (apart) ranges_.push_back(range);
            ranges_.back().last = std::max(ranges_.back().last, range.last);
        }
    }

    static RangeSet all() { return RangeSet({{0, highest}}); }

    std::span<const Range> ranges() const noexcept { return ranges_; }
    bool empty() const noexcept { return ranges_.empty(); }
    bool is_all() const noexcept { return !empty() && ranges_[0] == Range{0, highest}; }

    // A binary search with no branch to mispredict.
    bool contains(Number number) const noexcept {
        if (empty()) return false;
        const Range* range = ranges_.data();
        for (std::size_t left = ranges_.size(); left > 1; left -= left / 2)
            range += range[left / 2].first <= number ? left / 2 : 0;
        return range->first <= number && number <= range->last;
    }

    RangeSet operator~() const {
        RangeSet rest;
        Number from = 0;
        for (const Range& range : ranges_) {
            if (range.first > from)
                rest.ranges_.push_back({from, static_cast<Number>(range.first - 1)});
            if (range.last == highest) return rest;
            from = static_cast<Number>(range.last + 1);
        }
        rest.ranges_.push_back({from, highest});
        return rest;
    }

    RangeSet operator|(const RangeSet& other) const {
        std::vector<Range> both = ranges_;
        both.insert(both.end(), other.ranges_.begin(), other.ranges_.end());
        return RangeSet(std::move(both));
    }

    RangeSet operator-(const RangeSet& other) const { return ~(~*this | other); }

    auto operator<=>(const RangeSet&) const = default;

private:
    std::vector<Range> ranges_;
};

using AddressSet = RangeSet<__uint128_t>;
using PortSet = RangeSet<std::uint16_t>;

constexpr __uint128_t as_number(const Address& address) noexcept {
    return __uint128_t{address.high} << 64 | address.low;
}

}  // namespace fyke
