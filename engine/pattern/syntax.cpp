#include "engine/pattern/syntax.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace fyke {
namespace {

using Kind = Node::Kind;

std::uint32_t saturate(std::uint64_t value) {
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(value, unbounded));
}

std::vector<Node> flatten(Kind kind, std::vector<Node> children) {
    if (std::ranges::count(children, kind, &Node::kind) == 0) return children;
    std::vector<Node> flat;
    for (Node& child : children) {
        if (child.kind == kind)
            std::ranges::move(child.children, std::back_inserter(flat));
        else
            flat.push_back(std::move(child));
    }
    return flat;
}

Node unwrapped(Kind kind, std::vector<Node> children) {
    if (children.size() == 1) return std::move(children.front());
    return {.kind = kind, .children = std::move(children)};
}

}  // namespace

Node bytes_node(const ByteSet& bytes) { return {.kind = Kind::bytes, .bytes = bytes}; }

Node anchor_node(Anchor anchor) { return {.kind = Kind::anchor, .anchor = anchor}; }

Node parent_node(Kind kind, Node child) {
    Node node{.kind = kind};
    node.children.push_back(std::move(child));
    return node;
}

Node repeat_node(Node child, std::uint32_t min, std::uint32_t max) {
    if (min == 1 && max == 1) return child;
    Node node = parent_node(Kind::repeat, std::move(child));
    node.min = min;
    node.max = max;
    return node;
}

Node sequence_node(std::vector<Node> children) {
    return unwrapped(Kind::sequence, flatten(Kind::sequence, std::move(children)));
}

Node choice_node(std::vector<Node> children) {
    children = flatten(Kind::choice, std::move(children));
    ByteSet single;
    for (const Node& child : children)
        if (child.kind == Kind::bytes) single = single | child.bytes;
    std::erase_if(children, [](const Node& child) { return child.kind == Kind::bytes; });
    if (!single.empty() || children.empty()) children.push_back(bytes_node(single));
    return unwrapped(Kind::choice, std::move(children));
}

Lengths match_lengths(const Node& node) {
    switch (node.kind) {
        case Kind::bytes: return {1, 1};
        case Kind::anchor:
        case Kind::look_ahead:
        case Kind::look_behind: return {0, 0};
        case Kind::back_reference:
        case Kind::call: return {0, unbounded};
        case Kind::capture:
        case Kind::atomic: return match_lengths(node.child());
        case Kind::repeat: {
            const Lengths once = match_lengths(node.child());
            return {saturate(std::uint64_t{once.min} * node.min),
                    saturate(std::uint64_t{once.max} * node.max)};
        }
        case Kind::sequence: {
            Lengths sum;
            for (const Node& child : node.children) {
                const Lengths part = match_lengths(child);
                sum = {saturate(std::uint64_t{sum.min} + part.min),
                       saturate(std::uint64_t{sum.max} + part.max)};
            }
            return sum;
        }
        case Kind::choice:
        case Kind::conditional: break;
    }
    Lengths span{unbounded, 0};
    for (const Node& child : node.children) {
        const Lengths part = match_lengths(child);
        span = {std::min(span.min, part.min), std::max(span.max, part.max)};
    }
    return span;
}

std::uint32_t unrolled_size(const Node& node) {
    std::uint64_t size = node.children.empty() ? 1 : 0;
    for (const Node& child : node.children) size += unrolled_size(child);
    if (node.kind == Kind::repeat)
        size *= std::max(node.max == unbounded ? node.min : node.max, 1U);
    return saturate(size);
}

}  // namespace fyke
