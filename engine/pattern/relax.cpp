#include "engine/pattern/relax.h"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

namespace fyke {
namespace {

using Kind = Node::Kind;

// A larger group is not copied for each reference to it, which would be quadratic.
constexpr std::uint32_t largest_copy = 32;

Node never() { return bytes_node({}); }
Node anything() { return repeat_node(bytes_node(ByteSet::all()), 0, unbounded); }

bool is_never(const Node& node) { return node.kind == Kind::bytes && node.bytes.empty(); }

bool is_reference(const Node& node) {
    return node.kind == Kind::back_reference || node.kind == Kind::call;
}

// The strings that `node` can take, wherever it stands.
Node without_context(const Node& node, bool caseless) {
    if (node.kind == Kind::bytes) return bytes_node(caseless ? node.bytes.caseless() : node.bytes);
    if (is_reference(node)) return anything();
    if (node.kind == Kind::look_ahead || node.kind == Kind::look_behind) return {};
    if (node.kind == Kind::repeat)
        return repeat_node(without_context(node.child(), caseless), node.min, node.max);
    std::vector<Node> children;
    children.reserve(node.children.size());
    for (const Node& child : node.children) children.push_back(without_context(child, caseless));
    const bool chooses = node.kind == Kind::choice || node.kind == Kind::conditional;
    return chooses ? choice_node(std::move(children)) : sequence_node(std::move(children));
}

// Small, and matches all that `groups` (several, after `(?|`) can.
Node stand_in(const std::vector<const Node*>& groups, bool caseless) {
    if (groups.empty()) return anything();
    std::uint64_t size = 0;
    std::uint32_t shortest = largest_copy;
    ByteSet bytes;
    for (const Node* group : groups) {
        size += unrolled_size(*group);
        shortest = std::min(shortest, match_lengths(*group).min);
        any_node(*group, [&](const Node& node) {
            size += node.children.empty() ? 0U : 1U;
            bytes = is_reference(node) ? ByteSet::all() : bytes | node.bytes;
            return false;
        });
    }
    if (size > largest_copy)
        return repeat_node(bytes_node(caseless ? bytes.caseless() : bytes), shortest, unbounded);
    std::vector<Node> copies;
    copies.reserve(groups.size());
    for (const Node* group : groups) copies.push_back(without_context(*group, caseless));
    return choice_node(std::move(copies));
}

class Relaxer {
public:
    explicit Relaxer(const Node& tree) { find_groups(tree); }

    // Matches more than `node` if `wider`, and else less.
    Node rewrite(const Node& node, bool wider) {
        switch (node.kind) {
            case Kind::bytes:
            case Kind::anchor: return node;
            case Kind::capture: return rewrite(node.child(), wider);
            case Kind::repeat: return repeat_node(rewrite(node.child(), wider), node.min, node.max);
            case Kind::choice: return choice_node(rewrite_children(node, wider));
            case Kind::sequence: {
                std::vector<Node> children = rewrite_children(node, wider);
                if (std::ranges::any_of(children, is_never)) return never();
                return sequence_node(std::move(children));
            }
            case Kind::look_ahead:
            case Kind::look_behind: return look_around(node, wider);
            case Kind::atomic: return atomic(node.child(), wider);
            case Kind::conditional:
                note("it has a conditional group");
                return wider ? choice_node(rewrite_children(node, wider)) : never();
            case Kind::back_reference:
            case Kind::call: break;
        }
        note(node.kind == Kind::call ? "it calls a group" : "it has a back-reference");
        if (!wider) return never();
        const auto [entry, fresh] = stand_ins_.try_emplace({node.group, node.caseless});
        if (fresh) entry->second = stand_in(groups_[node.group], node.caseless);
        return entry->second;
    }

    const std::string& reason() const { return reason_; }

private:
    void find_groups(const Node& node) {
        if (node.kind == Kind::capture) groups_[node.group].push_back(&node);
        for (const Node& child : node.children) find_groups(child);
    }

    void note(const char* reason) {
        if (reason_.empty()) reason_ = reason;
    }

    std::vector<Node> rewrite_children(const Node& node, bool wider) {
        std::vector<Node> children;
        children.reserve(node.children.size());
        for (const Node& child : node.children) children.push_back(rewrite(child, wider));
        return children;
    }

    Node look_around(const Node& node, bool wider) {
        if (node.kind == Kind::look_behind && any_node(node, is_reference)) {
            note("it has a back-reference");
            return wider ? Node{} : never();
        }
        Node look = parent_node(node.kind, rewrite(node.child(), wider != node.negative));
        look.negative = node.negative;
        if (is_never(look.child())) return node.negative ? Node{} : never();
        return look;
    }

    Node atomic(const Node& child, bool wider) {
        // With one length there is nothing to go back to.
        const Lengths lengths = match_lengths(child);
        if (lengths.min == lengths.max) return rewrite(child, wider);
        note("it has an atomic group or a possessive repeat");
        return wider ? rewrite(child, wider) : never();
    }

    std::map<std::uint32_t, std::vector<const Node*>> groups_;
    std::map<std::pair<std::uint32_t, bool>, Node> stand_ins_;
    std::string reason_;
};

}  // namespace

Relaxed relax(const Node& tree) {
    Relaxer relaxer(tree);
    Node relaxed = relaxer.rewrite(tree, true);
    return {std::move(relaxed), relaxer.reason()};
}

}  // namespace fyke
