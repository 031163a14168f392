// Finds the rules that list an address, in one lookup. Reputation feeds come as thousands of rules
// that read no payload and differ only in their addresses.
#pragma once

#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/compile/program.h"

namespace fyke {

class AddressIndex {
public:
    // Takes the rule if one of its sides is a list of small networks.
    bool add(RuleId id, const Rule& rule);
    void finish();

    bool may_list(const Address& address) const noexcept {
        const std::uint32_t key = key_of(as_number(address));
        return is_near_listed_[key >> 24] && is_listed_[key >> 16];
    }

    // Appends at least the rules that list `address`, on either side.
    void find(const Address& address, std::vector<RuleId>& rules) const {
        if (may_list(address)) find_listed(key_of(as_number(address)), rules);
    }

private:
    // All of an IPv4 address, and the first 32 bits of any other.
    static std::uint32_t key_of(__uint128_t address) noexcept {
        return static_cast<std::uint32_t>(address >> 32 == 0xFFFF ? address : address >> 96);
    }

    static bool is_small(const AddressSet::Range& range) noexcept;
    void find_listed(std::uint32_t key, std::vector<RuleId>& rules) const;

    struct Entry {
        std::uint32_t first;
        std::uint32_t last;
        RuleId rule;
    };

    // A network is entered under each /16 that it touches. Of IPv6, the first 32 bits are kept.
    std::vector<Entry> entries_;
    std::bitset<256> is_near_listed_;    // By /8.
    std::bitset<65536> is_listed_;       // By /16, and small enough to stay in the cache.
    std::vector<std::uint32_t> starts_;  // Where each /16's entries start.
};

}  // namespace fyke
