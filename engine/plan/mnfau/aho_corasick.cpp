#include "engine/plan/mnfau/aho_corasick.h"

#include <algorithm>
#include <map>

#include "engine/plan/numbering.h"

namespace fyke {
namespace {

using Numbers = std::vector<std::uint32_t>;

struct TrieNode {
    std::map<ByteSet, std::uint32_t> children{};
    std::optional<std::uint32_t> string{};
};

// The deepest trie nodes that match, and the state of all the shallower ones.
struct Subset {
    Numbers nodes;
    std::uint32_t failure = 0;

    auto operator<=>(const Subset&) const = default;
};

std::vector<TrieNode> build_trie(std::span<const ClassString> strings) {
    std::vector<TrieNode> trie(1);
    for (std::uint32_t string = 0; string < strings.size(); ++string) {
        std::uint32_t node = 0;
        for (const ByteSet& bytes : strings[string]) {
            node = trie[node].children.try_emplace(bytes, trie.size()).first->second;
            if (node == trie.size()) trie.emplace_back();
        }
        trie[node].string = string;
    }
    return trie;
}

std::map<std::uint8_t, Numbers> children_by_byte(std::span<const TrieNode> trie,
                                                 const Numbers& nodes) {
    std::map<std::uint8_t, Numbers> found;
    for (const std::uint32_t node : nodes)
        for (const auto& child : trie[node].children)
            child.first.for_each([&](std::uint8_t byte) { found[byte].push_back(child.second); });
    return found;
}

// A state's row is that of its failure state, changed where its own nodes have children. States
// are numbered as they are met, so a failure state comes before those that use it.
struct Transition {
    std::uint8_t byte = 0;
    std::uint32_t next = 0;
};
using Changes = std::vector<std::vector<Transition>>;

std::uint32_t look_up(const Changes& changes, std::span<const Subset> states, std::uint32_t state,
                      std::uint8_t byte) {
    for (;; state = states[state].failure) {
        const auto at = std::ranges::lower_bound(changes[state], byte, {}, &Transition::byte);
        if (at != changes[state].end() && at->byte == byte) return at->next;
        if (state == 0) return 0;
    }
}

AhoCorasick write_memories(std::span<const TrieNode> trie, std::span<const Subset> states,
                           const Changes& changes) {
    AhoCorasick dfa;
    dfa.next.reserve(states.size());
    Numbering<Numbers> words;
    for (std::size_t state = 0; state < states.size(); ++state) {
        const std::uint32_t failure = states[state].failure;
        dfa.next.push_back(state == 0 ? AhoCorasick::Row{} : dfa.next[failure]);
        for (const Transition& change : changes[state]) dfa.next[state][change.byte] = change.next;

        Numbers ended = state == 0 ? Numbers{} : words.values()[dfa.word[failure]];
        for (const std::uint32_t node : states[state].nodes)
            if (trie[node].string) ended.push_back(*trie[node].string);
        std::ranges::sort(ended);
        dfa.word.push_back(words(ended));
    }
    dfa.decoder = words.values();
    return dfa;
}

}  // namespace

std::optional<AhoCorasick> build_aho_corasick(std::span<const ClassString> strings,
                                              std::size_t state_limit) {
    const std::vector<TrieNode> trie = build_trie(strings);
    Numbering<Subset> states;
    states({.nodes = {0}});
    // The rows are only written out once it is known that they fit.
    Changes changes;
    for (std::uint32_t state = 0; state < states.values().size(); ++state) {
        const Subset subset = states.values()[state];
        changes.emplace_back();
        for (auto& [byte, nodes] : children_by_byte(trie, subset.nodes)) {
            const std::uint32_t failure =
                state == 0 ? 0 : look_up(changes, states.values(), subset.failure, byte);
            changes[state].push_back({byte, states({std::move(nodes), failure})});
        }
        if (states.values().size() > state_limit) return std::nullopt;
    }
    return write_memories(trie, states.values(), changes);
}

}  // namespace fyke
