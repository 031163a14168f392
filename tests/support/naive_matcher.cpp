#include "tests/support/naive_matcher.h"

#include <cctype>
#include <cstdint>

namespace fyke {
namespace {

using Kind = Node::Kind;

struct Walk {
    std::string_view text;
    std::size_t from;

    bool is_word(std::size_t at) const {
        return at < text.size() &&
               (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
    }

    bool holds(Anchor anchor, std::size_t at) const {
        const bool at_end = at == text.size();
        const bool boundary = (at > 0 && is_word(at - 1)) != is_word(at);
        switch (anchor) {
            case Anchor::buffer_start: return at == 0;
            case Anchor::search_start: return at == from;
            case Anchor::line_start: return at == 0 || (text[at - 1] == '\n' && !at_end);
            case Anchor::buffer_end: return at_end;
            case Anchor::last_line_end: return at_end || text.substr(at) == "\n";
            case Anchor::line_end: return at_end || text[at] == '\n';
            case Anchor::word_boundary: return boundary;
            case Anchor::not_word_boundary: break;
        }
        return !boundary;
    }

    bool holds(const Node& node, std::size_t at) const {
        if (node.kind == Kind::anchor) return holds(node.anchor, at);
        if (node.kind == Kind::look_ahead) return ends(node.child(), {at}).empty() == node.negative;
        Offsets starts;
        for (std::size_t back = 0; back <= at && back <= match_lengths(node.child()).max; ++back)
            starts.insert(at - back);
        return ends(node.child(), starts).contains(at) != node.negative;
    }

    Offsets repeat_ends(const Node& node, Offsets reached) const {
        for (std::uint32_t copy = 0; copy < node.min; ++copy) reached = ends(node.child(), reached);
        Offsets all = reached;
        for (std::uint32_t copy = node.min; copy < node.max && !reached.empty(); ++copy) {
            reached = ends(node.child(), reached);
            std::erase_if(reached, [&](std::size_t at) { return !all.insert(at).second; });
        }
        return all;
    }

    Offsets ends(const Node& node, const Offsets& starts) const {
        Offsets found;
        switch (node.kind) {
            case Kind::capture: return ends(node.child(), starts);
            case Kind::repeat: return repeat_ends(node, starts);
            case Kind::bytes:
                for (const std::size_t at : starts)
                    if (at < text.size() && node.bytes.has(static_cast<std::uint8_t>(text[at])))
                        found.insert(found.end(), at + 1);
                break;
            case Kind::sequence:
                found = starts;
                for (const Node& child : node.children) found = ends(child, found);
                break;
            case Kind::choice:
                for (const Node& child : node.children) found.merge(ends(child, starts));
                break;
            default:
                for (const std::size_t at : starts)
                    if (holds(node, at)) found.insert(at);
        }
        return found;
    }
};

}  // namespace

bool naive_matcher_takes(const Node& tree) {
    return !any_node(tree, [](const Node& node) { return node.kind > Kind::capture; });
}

Offsets naive_match_ends(const Node& tree, std::string_view text, std::size_t from) {
    Offsets starts;
    for (std::size_t at = from; at <= text.size(); ++at) starts.insert(starts.end(), at);
    return Walk{text, from}.ends(tree, starts);
}

}  // namespace fyke
