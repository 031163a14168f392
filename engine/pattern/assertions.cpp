#include "engine/pattern/assertions.h"

#include <algorithm>
#include <span>

namespace fyke {
namespace {

using Kind = Node::Kind;

constexpr ByteSet newline = ByteSet::of('\n');
constexpr std::size_t max_anchors_first = 4;

Conditions anchor_conditions(Windows& windows, Anchor anchor) {
    const WindowId edge = windows.edge();
    switch (anchor) {
        case Anchor::buffer_start:
        case Anchor::search_start: return {{.behind = edge}};
        case Anchor::line_start:
            return {{.behind = edge}, {windows.byte(newline), windows.negation(edge)}};
        case Anchor::buffer_end: return {{.ahead = edge}};
        case Anchor::last_line_end:
            return {{.ahead = windows.either(edge, windows.byte(newline, edge))}};
        case Anchor::line_end: return {{.ahead = windows.either(edge, windows.byte(newline))}};
        case Anchor::word_boundary:
        case Anchor::not_word_boundary: break;
    }
    const WindowId word = windows.byte(word_bytes);
    const WindowId other = windows.negation(word);
    if (anchor == Anchor::word_boundary) return {{word, other}, {other, word}};
    return {{word, word}, {other, other}};
}

Conditions negation(Windows& windows, const Conditions& conditions) {
    Conditions result{{}};
    for (const Condition& condition : conditions)
        result = both(windows, result,
                      {{.behind = windows.negation(condition.behind)},
                       {.ahead = windows.negation(condition.ahead)}});
    return result;
}

// Builds the window of a look-around's pattern, from its far end back to its own offset.
struct WindowBuilder {
    Windows& windows;
    bool ahead;

    // The nodes match, in the order of the text, and beyond them `then` holds.
    std::optional<WindowId> sequence(std::span<const Node> nodes, WindowId then) const {
        std::optional<WindowId> window = then;
        for (std::size_t step = 0; step < nodes.size() && window; ++step)
            window = one(nodes[ahead ? nodes.size() - 1 - step : step], *window);
        return window;
    }

    std::optional<WindowId> one(const Node& node, WindowId then) const {
        switch (node.kind) {
            case Kind::bytes: return windows.byte(node.bytes, then);
            case Kind::sequence: return sequence(node.children, then);
            case Kind::choice: return choice(node, then);
            case Kind::repeat: return repeat(node, then);
            default: return assertion(node, then);
        }
    }

    std::optional<WindowId> choice(const Node& node, WindowId then) const {
        WindowId window = Windows::never;
        for (const Node& child : node.children) {
            const auto branch = one(child, then);
            if (!branch) return std::nullopt;
            window = windows.either(window, *branch);
        }
        return window;
    }

    std::optional<WindowId> repeat(const Node& node, WindowId then) const {
        if (node.max == unbounded) return std::nullopt;
        std::optional<WindowId> window = then;
        for (std::uint32_t copy = node.max; copy > 0 && window; --copy) {
            window = one(node.child(), *window);
            if (window && copy > node.min) window = windows.either(*window, then);
        }
        return window;
    }

    std::optional<WindowId> assertion(const Node& node, WindowId then) const {
        const auto conditions = as_windows(windows, node);
        if (!conditions) return std::nullopt;
        WindowId window = Windows::never;
        for (const Condition& condition : *conditions) {
            if ((ahead ? condition.behind : condition.ahead) != Windows::always)
                return std::nullopt;
            window = windows.either(window, ahead ? condition.ahead : condition.behind);
        }
        return windows.both(window, then);
    }
};

}  // namespace

std::optional<Condition> both(Windows& windows, const Condition& left, const Condition& right) {
    const Condition joint{windows.both(left.behind, right.behind),
                          windows.both(left.ahead, right.ahead), left.guard | right.guard};
    if (joint.behind == Windows::never || joint.ahead == Windows::never) return std::nullopt;
    return joint;
}

Conditions both(Windows& windows, const Conditions& left, const Conditions& right) {
    Conditions result;
    for (const Condition& one : left)
        for (const Condition& other : right)
            if (const auto joint = both(windows, one, other)) result.push_back(*joint);
    std::ranges::sort(result);
    result.erase(std::unique(result.begin(), result.end()), result.end());
    return result;
}

std::optional<Conditions> as_windows(Windows& windows, const Node& assertion) {
    if (assertion.kind == Kind::anchor) return anchor_conditions(windows, assertion.anchor);
    if (unrolled_size(assertion) > max_window_size) return std::nullopt;
    const bool ahead = assertion.kind == Kind::look_ahead;
    const Node& body = assertion.child();
    std::span<const Node> nodes = body.kind == Kind::sequence ? body.children : assertion.children;

    // An anchor at the look-around's own offset, as in (?!^--), may look either way.
    Conditions conditions{{}};
    for (std::size_t taken = 0; taken < max_anchors_first && !nodes.empty(); ++taken) {
        const Node& nearest = ahead ? nodes.front() : nodes.back();
        if (nearest.kind != Kind::anchor) break;
        conditions = both(windows, conditions, anchor_conditions(windows, nearest.anchor));
        nodes = nodes.subspan(ahead ? 1 : 0, nodes.size() - 1);
    }
    const auto window = WindowBuilder{windows, ahead}.sequence(nodes, Windows::always);
    if (!window) return std::nullopt;
    Condition rest;
    (ahead ? rest.ahead : rest.behind) = *window;
    conditions = both(windows, conditions, {rest});
    return assertion.negative ? negation(windows, conditions) : conditions;
}

}  // namespace fyke
