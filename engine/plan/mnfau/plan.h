// The decomposed MNFAU (Nakahara, Sasao and Matsuura, "A Regular Expression Matching Circuit Based
// on a Decomposed Automaton").
//
// Each unbranched run of NFA states becomes one node, whose transition is on a string. One
// Aho-Corasick DFA detects all the strings, wherever they end. A node is active when its string
// has just ended and the node was enabled where the string began, which a shift register remembers.
// All registers are 0 before a job, and for each byte:
//
//     enabled  = (a source is active, or `start` has this place) and its guards
//     active  <= its detector is high after this byte, and `enabled`, delayed by length - 1 clocks
//
// A wide set of bytes would blow up the DFA, so strings break there. Beyond the paper, a repeat of
// such a set is still one node: its detector counts how many bytes in a row were in the set.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/pattern/byte_set.h"
#include "engine/pattern/nfa.h"
#include "engine/plan/mnfau/aho_corasick.h"

namespace fyke {

struct MnfauPlan {
    // High when the last `length` bytes were all in the set. For 1 it is a plain comparator.
    struct Run {
        ByteSet bytes{};
        std::uint32_t length = 1;

        auto operator<=>(const Run&) const = default;
    };

    enum class Detector : std::uint8_t { string, run };

    struct Node {
        StateId state = 0;  // The last of those that it stands for, to name it by.
        Detector detector = Detector::string;
        std::uint32_t index = 0;   // A bit of the decoder memory, or one of `runs`.
        std::uint32_t length = 1;  // That of its string or run.
        // For a run, as in x{length,length+hold}: each time the rule above makes the node active,
        // it stays so for this many more bytes of the set. May be `unbounded`.
        std::uint32_t hold = 0;

        Places start = place::nowhere;
        std::vector<std::uint32_t> guard{};    // As State::guard, at its first byte.
        std::vector<std::uint32_t> sources{};  // Nodes.
        std::vector<Accept> accepts{};
    };

    std::vector<ClassString> strings{};  // What `dfa` detects, for the reader of a circuit.
    AhoCorasick dfa{};
    std::vector<Run> runs{};
    std::vector<Node> nodes{};
};

// Strings are broken at narrower sets, and then cut shorter, until the DFA is within this.
constexpr std::size_t max_dfa_states = 1 << 17;

// Any NFA will do, but long repeats are far cheaper as states that count.
constexpr std::uint32_t mnfau_count_from = 8;

MnfauPlan plan_mnfau(const Nfa& nfa);

}  // namespace fyke
