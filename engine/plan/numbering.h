// Gives equal values one number, in order of first appearance: how a plan shares a comparator or a
// string among all that use it.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace fyke {

template <typename Value>
class Numbering {
public:
    std::uint32_t operator()(const Value& value) {
        const auto [at, added] = numbers_.try_emplace(value, values_.size());
        if (added) values_.push_back(value);
        return at->second;
    }

    const std::vector<Value>& values() const noexcept { return values_; }

private:
    std::map<Value, std::uint32_t> numbers_;
    std::vector<Value> values_;
};

}  // namespace fyke
