#include "engine/pattern/relative.h"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "engine/pattern/relax.h"

namespace fyke {
namespace {

using Kind = Node::Kind;

bool looks_back(const Node& node) {
    if (node.kind != Kind::anchor) return node.kind == Kind::look_behind;
    return node.anchor != Anchor::buffer_end && node.anchor != Anchor::last_line_end &&
           node.anchor != Anchor::line_end;
}

// Whether an assertion can see the start of the subject from `offset` bytes after it.
bool sees_start(const Node& node, std::uint64_t offset) {
    if (!looks_back(node)) return false;
    if (node.kind == Kind::anchor) return offset == 0;
    return offset < match_lengths(node.child()).max || any_node(node.child(), looks_back);
}

// At least `offset` bytes come before `node`. What is dropped becomes true if `wider`, and else
// false.
void drop_start(Node& node, std::uint64_t offset, bool wider) {
    if (sees_start(node, offset)) {
        node = wider ? Node{} : bytes_node({});
        return;
    }
    for (Node& child : node.children) {
        const std::uint32_t length = match_lengths(child).min;
        drop_start(child, offset, wider != node.negative);
        if (node.kind == Kind::sequence) offset += length;
    }
}

std::string_view spelling(Anchor anchor) {
    switch (anchor) {
        case Anchor::buffer_start:
        case Anchor::search_start: return "^";
        case Anchor::line_start: return "(?m:^)";
        case Anchor::buffer_end: return "\\z";
        case Anchor::last_line_end: return "$";
        case Anchor::line_end: return "(?m:$)";
        case Anchor::word_boundary: return "\\b";
        case Anchor::not_word_boundary: break;
    }
    return "\\B";
}

// A relaxed tree as a regex with no flags.
std::string spelling(const Node& node) {
    const auto grouped = [](const Node& inner, bool needs_group) {
        return needs_group ? "(?:" + spelling(inner) + ")" : spelling(inner);
    };
    std::string text;
    switch (node.kind) {
        case Kind::bytes: return to_string(node.bytes);
        case Kind::anchor: return std::string(spelling(node.anchor));
        case Kind::repeat:
            return fmt::format("{}{{{},{}}}",
                               grouped(node.child(), node.child().kind != Kind::bytes), node.min,
                               node.max == unbounded ? "" : std::to_string(node.max));
        case Kind::sequence:
            for (const Node& child : node.children)
                text += grouped(child, child.kind == Kind::choice);
            return text;
        case Kind::choice:
            for (const Node& child : node.children) text += "|" + spelling(child);
            return text.substr(1);
        default:
            return fmt::format("(?{}{}{})", node.kind == Kind::look_behind ? "<" : "",
                               node.negative ? '!' : '=', spelling(node.child()));
    }
}

}  // namespace

Result<Pattern, RegexError> without_start(const Pattern& regex) {
    const auto tree = parse_pattern(regex);
    if (!tree) return fail(tree.error());
    if (!any_node(*tree, looks_back)) return regex;
    Node relaxed = relax(*tree).tree;
    drop_start(relaxed, 0, true);
    return Pattern{Pattern::Kind::regex, spelling(relaxed)};
}

}  // namespace fyke
