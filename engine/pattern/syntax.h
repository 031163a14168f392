// A regex as a tree. Flags are already applied: a caseless letter is a set of two bytes, and `^`
// is one of two anchors. Greed is not kept, since it never changes where matches can end.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "engine/pattern/byte_set.h"

namespace fyke {

constexpr std::uint32_t unbounded = std::numeric_limits<std::uint32_t>::max();

enum class Anchor : std::uint8_t {
    buffer_start,       // \A, ^
    search_start,       // \G, flag A. For a search of a whole buffer, the same as buffer_start.
    line_start,         // ^ under m: at the start, or after a newline that is not the last byte
    buffer_end,         // \z, $ under E
    last_line_end,      // \Z, $: at the end, or before a newline that is the last byte
    line_end,           // $ under m
    word_boundary,      // \b
    not_word_boundary,  // \B
};

struct Node {
    enum class Kind : std::uint8_t {
        // What relax() leaves.
        bytes,        // One byte of `bytes`. With none, it matches nothing.
        sequence,     // Each child in turn. With none, it matches the empty string.
        choice,       // Any one child.
        repeat,       // The child, `min` to `max` times.
        anchor,       // `anchor`
        look_ahead,   // The child matches from here, or if `negative` it does not.
        look_behind,  // The same, up to here. Each of its alternatives has a fixed length.

        // What it removes.
        capture,         // The child, as group number `group`.
        atomic,          // The child, with no going back into it; also a possessive repeat.
        back_reference,  // What `group` captured, perhaps `caseless`.
        call,            // The pattern of `group`, or of the whole regex for 0.
        conditional,     // One of two children, on a condition that is not kept.
    };

    Kind kind = Kind::sequence;
    Anchor anchor = Anchor::buffer_start;
    bool negative = false;
    bool caseless = false;
    std::uint32_t min = 0;
    std::uint32_t max = 0;
    std::uint32_t group = 0;
    ByteSet bytes{};
    std::vector<Node> children{};

    const Node& child() const { return children.front(); }
};

Node bytes_node(const ByteSet& bytes);
Node anchor_node(Anchor anchor);
Node repeat_node(Node child, std::uint32_t min, std::uint32_t max);
Node parent_node(Node::Kind kind, Node child);

// Both flatten what nests and unwrap an only child. A choice of single bytes becomes one set.
Node sequence_node(std::vector<Node> children);
Node choice_node(std::vector<Node> children);

// How many bytes a match can take. References and calls count as any length.
struct Lengths {
    std::uint32_t min = 0;
    std::uint32_t max = 0;  // May be `unbounded`.
};
Lengths match_lengths(const Node& node);

// How many leaves the tree has once its repeats are unrolled, up to `unbounded`.
std::uint32_t unrolled_size(const Node& node);

// Whether `node` or any node below it passes `test`.
bool any_node(const Node& node, auto test) {
    if (test(node)) return true;
    for (const Node& child : node.children)
        if (any_node(child, test)) return true;
    return false;
}

}  // namespace fyke
