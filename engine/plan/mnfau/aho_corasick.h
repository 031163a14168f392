// Aho and Corasick's DFA, for strings in which each position is a set of bytes.
//
// With sets, several trie nodes of one depth can match at once, so a state is those nodes together
// with the state that its failure link would lead to. For plain strings that is the usual
// automaton. Overlapping sets multiply the states, exponentially at worst, hence the limit.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/pattern/byte_set.h"

namespace fyke {

using ClassString = std::vector<ByteSet>;

// State 0 is the first.
struct AhoCorasick {
    using Row = std::array<std::uint32_t, 256>;

    std::vector<Row> next{};            // By state and byte.
    std::vector<std::uint32_t> word{};  // By state: its address in the decoder memory.
    // The decoder memory. Each word lists its set bits: the strings that have just ended,
    // ascending. Word 0 has none.
    std::vector<std::vector<std::uint32_t>> decoder{};
};

// Nothing if it needs more than `state_limit` states. The strings are distinct, and none is empty.
std::optional<AhoCorasick> build_aho_corasick(std::span<const ClassString> strings,
                                              std::size_t state_limit);

}  // namespace fyke
