// Glushkov's construction: a fragment of the pattern is known by the positions that can come first
// and last in it, and by whether it can be empty, each under the conditions that assertions set.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <optional>
#include <utility>

#include "engine/pattern/assertions.h"
#include "engine/pattern/nfa.h"
#include "engine/pattern/position_graph.h"
#include "engine/pattern/relax.h"

namespace fyke {
namespace {

using Kind = Node::Kind;

constexpr std::size_t max_guards = std::numeric_limits<GuardMask>::digits;

struct End {
    std::uint32_t position = 0;
    Condition condition{};
};

struct Fragment {
    std::vector<End> first{};
    std::vector<End> last{};
    Conditions empty{};
};

Fragment empty_fragment() { return {.empty = {{}}}; }

template <typename Item>
void append(std::vector<Item>& items, const std::vector<Item>& more) {
    items.insert(items.end(), more.begin(), more.end());
}

// What a pattern shares with its look-aheads.
struct Workshop {
    NfaOptions options;
    std::size_t most_states = max_states;
    Windows windows{};
    std::size_t work = 0;
    std::string reason{};

    bool exhausted() const { return work > max_transitions || windows.overflowed(); }
};

enum class Role { pattern, positive_look_ahead, negative_look_ahead };

class Builder {
public:
    Builder(Workshop& shop, Role role) : shop_(shop), windows_(shop.windows), role_(role) {}

    std::optional<Nfa> build(const Node& tree) {
        study_assertions(tree);
        const Fragment whole = fragment(tree);
        empty_ = whole.empty;
        for (const End& end : whole.first)
            graph_.links.push_back({PositionGraph::source, end.position, end.condition});
        for (const End& end : whole.last) link_to_sink(end);
        for (const Condition& condition : whole.empty)
            link_to_sink({PositionGraph::source, condition});
        if (shop_.exhausted()) return std::nullopt;

        auto graph = without_conditions(std::move(graph_), windows_, shop_.most_states);
        if (!graph) return std::nullopt;
        const bool reversed = role_ != Role::pattern || shop_.options.reversed;
        if (reversed) graph = mirrored(std::move(*graph));
        Nfa nfa = to_nfa(std::move(*graph), cuts(), reversed);
        if (role_ != Role::pattern) nfa.empty_matches.clear();
        nfa.look_aheads = std::move(look_aheads_);
        const NfaPart part{&nfa};
        return merge_nfas({&part, 1});
    }

private:
    Cuts cuts() const {
        if (role_ == Role::pattern) return Cuts::assertions_hold;
        return role_ == Role::positive_look_ahead ? Cuts::all_holds : Cuts::nothing_holds;
    }

    void study_assertions(const Node& node) {
        if (node.kind != Kind::anchor && node.kind != Kind::look_ahead &&
            node.kind != Kind::look_behind) {
            for (const Node& child : node.children) study_assertions(child);
            return;
        }
        for (const Condition& condition : assertions_[&node] = conditions_of(node))
            reach_ = std::max(
                {reach_, windows_[condition.behind].depth, windows_[condition.ahead].depth});
    }

    Conditions conditions_of(const Node& node) {
        const bool may_guard = node.kind == Kind::look_ahead && role_ == Role::pattern &&
                               look_aheads_.size() < max_guards;
        const std::uint32_t expand = shop_.options.expand_look_ahead;
        if (!may_guard || (expand > 0 && match_lengths(node.child()).max <= expand))
            if (auto conditions = as_windows(windows_, node)) return std::move(*conditions);
        if (may_guard) return {guard(node)};
        shop_.reason = node.kind == Kind::look_behind
                           ? "it has a look-behind that is long or also looks ahead"
                           : "it has too many look-aheads, or a long one inside another";
        return role_ == Role::negative_look_ahead ? Conditions{} : Conditions{{}};
    }

    Condition guard(const Node& node) {
        Builder inner(shop_, node.negative ? Role::negative_look_ahead : Role::positive_look_ahead);
        auto reversed = inner.build(node.child());
        if (!reversed) shop_.work = max_transitions + 1;
        look_aheads_.push_back({node.negative, std::move(reversed).value_or(Nfa{})});

        WindowId matches = Windows::never;
        for (const Condition& condition : inner.empty_)
            if (windows_[condition.ahead].at_edge)
                matches = windows_.either(matches, condition.behind);
        satisfied_at_end_.push_back(node.negative ? windows_.negation(matches) : matches);
        reach_ = std::max({reach_, 1U, windows_[matches].depth});
        return {.guard = GuardMask{1} << (look_aheads_.size() - 1)};
    }

    // A guard needs a byte to sit on. Where the buffer ends instead, the look-ahead can only match
    // the empty string, and the bytes behind decide that.
    void link_to_sink(const End& end) {
        const auto link = [&](const Condition& condition, const Condition& also) {
            if (const auto joint = both(windows_, condition, also))
                graph_.links.push_back({end.position, PositionGraph::sink, *joint});
        };
        if (end.condition.guard == 0) return link(end.condition, {});
        link(end.condition, {.ahead = windows_.byte(ByteSet::all())});
        Condition at_end{.ahead = windows_.edge()};
        for (std::size_t index = 0; index < look_aheads_.size(); ++index)
            if ((end.condition.guard >> index & 1) != 0)
                at_end.behind = windows_.both(at_end.behind, satisfied_at_end_[index]);
        link({end.condition.behind, end.condition.ahead}, at_end);
    }

    Fragment fragment(const Node& node) {
        Fragment result;
        if (shop_.exhausted()) return result;
        switch (node.kind) {
            case Kind::bytes: return position(node.bytes, 1, 1);
            case Kind::repeat: return repeat(node.child(), node.min, node.max);
            case Kind::sequence:
                result = empty_fragment();
                for (const Node& child : node.children) extend(result, fragment(child));
                return result;
            case Kind::choice:
                for (const Node& child : node.children) unite(result, fragment(child));
                return result;
            default: return {.empty = assertions_.at(&node)};
        }
    }

    Fragment position(const ByteSet& bytes, std::uint32_t min, std::uint32_t max) {
        if (bytes.empty()) return {};
        const auto id = static_cast<std::uint32_t>(graph_.positions.size());
        graph_.positions.push_back(
            {.bytes = bytes, .rank = static_cast<std::int32_t>(id), .min = min, .max = max});
        return {{{id}}, {{id}}};
    }

    bool afford(std::size_t work) {
        shop_.work += work;
        return !shop_.exhausted();
    }

    void link(const std::vector<End>& from, const std::vector<End>& to) {
        if (!afford(from.size() * to.size())) return;
        for (const End& last : from)
            for (const End& first : to)
                if (const auto joint = both(windows_, last.condition, first.condition))
                    graph_.links.push_back({last.position, first.position, *joint});
    }

    // Adds the ends that are exposed when the fragment beside them is empty.
    void expose(std::vector<End>& ends, const std::vector<End>& inner, const Conditions& empty) {
        if (!afford(inner.size() * empty.size())) return;
        for (const Condition& condition : empty)
            for (const End& end : inner)
                if (const auto joint = both(windows_, condition, end.condition))
                    ends.push_back({end.position, *joint});
    }

    void extend(Fragment& head, Fragment tail) {
        link(head.last, tail.first);
        expose(head.first, tail.first, head.empty);
        expose(tail.last, head.last, tail.empty);
        head.last = std::move(tail.last);
        if (afford(head.empty.size() * tail.empty.size()))
            head.empty = both(windows_, head.empty, tail.empty);
    }

    static void unite(Fragment& whole, const Fragment& branch) {
        append(whole.first, branch.first);
        append(whole.last, branch.last);
        append(whole.empty, branch.empty);
    }

    Fragment repeat(const Node& child, std::uint32_t min, std::uint32_t max) {
        const std::uint32_t copies = max == unbounded ? min : max;
        const bool counts = child.kind == Kind::bytes && role_ == Role::pattern &&
                            copies >= shop_.options.count_from && copies > 2 * reach_ + 1;
        return counts ? counted(child, min, max) : unrolled(child, min, max);
    }

    Fragment unrolled(const Node& child, std::uint32_t min, std::uint32_t max) {
        // Each copy of (a?){99} would otherwise be linked to all that follow.
        if (min > 0 && always_may_be_empty(child)) min = 0;
        Fragment result = empty_fragment();
        for (std::uint32_t copy = max == unbounded ? 1 : 0; copy < min; ++copy)
            extend(result, fragment(child));
        if (max == unbounded) {
            Fragment loop = fragment(child);
            link(loop.last, loop.first);
            if (min == 0) loop.empty = {{}};
            extend(result, std::move(loop));
        } else if (max > min) {
            extend(result, at_most(child, max - min));
        }
        return result;
    }

    static bool always_may_be_empty(const Node& node) {
        switch (node.kind) {
            case Kind::repeat: return node.min == 0 || always_may_be_empty(node.child());
            case Kind::sequence: return std::ranges::all_of(node.children, always_may_be_empty);
            case Kind::choice: return std::ranges::any_of(node.children, always_may_be_empty);
            default: return false;
        }
    }

    // As (a(a(a)?)?)?, in which each copy leads only to the next.
    Fragment at_most(const Node& child, std::uint32_t copies) {
        Fragment result = fragment(child);
        result.empty = {{}};
        std::vector<End> previous = result.last;
        for (std::uint32_t copy = 1; copy < copies; ++copy) {
            Fragment next = fragment(child);
            link(previous, next.first);
            append(result.last, next.last);
            previous = std::move(next.last);
        }
        return result;
    }

    // Plain copies at both ends keep every window off the position that counts.
    Fragment counted(const Node& child, std::uint32_t min, std::uint32_t max) {
        const std::uint32_t plain = 2 * reach_;
        Fragment result = unrolled(child, reach_, reach_);
        extend(result, position(child.bytes, min > plain ? min - plain : 1,
                                max == unbounded ? max : max - plain));
        extend(result, unrolled(child, reach_, reach_));
        if (min <= plain) unite(result, unrolled(child, min, plain));
        return result;
    }

    Workshop& shop_;
    Windows& windows_;
    Role role_;
    PositionGraph graph_;
    Conditions empty_;  // When the whole pattern matches the empty string.
    std::map<const Node*, Conditions> assertions_;
    std::uint32_t reach_ = 0;  // Of the longest window.
    std::vector<LookAhead> look_aheads_;
    std::vector<WindowId> satisfied_at_end_;
};

std::optional<PatternNfa> build(const Relaxed& relaxed, const NfaOptions& options,
                                std::size_t most_states) {
    Workshop shop{options, most_states};
    auto nfa = Builder(shop, Role::pattern).build(relaxed.tree);
    if (!nfa) return std::nullopt;
    return PatternNfa{std::move(*nfa), relaxed.reason.empty() ? shop.reason : relaxed.reason};
}

}  // namespace

Result<PatternNfa> compile_nfa(const Node& tree, const NfaOptions& options) {
    const Relaxed relaxed = relax(tree);
    const std::size_t size = unrolled_size(relaxed.tree);
    if (size <= max_states) {
        NfaOptions with_guards = options;
        if (std::exchange(with_guards.expand_look_ahead, 0) > 0) {
            const std::size_t few = std::min(4 * size + 256, max_states);
            if (auto built = build(relaxed, options, few)) return std::move(*built);
        }
        if (auto built = build(relaxed, with_guards, max_states)) return std::move(*built);
    }
    return fail(
        fmt::format("it needs more than {} states or {} transitions", max_states, max_transitions));
}

Result<PatternNfa, RegexError> compile_nfa(const Pattern& pattern, const NfaOptions& options) {
    const auto tree = parse_pattern(pattern);
    if (!tree) return fail(tree.error());
    auto built = compile_nfa(*tree, options);
    if (!built) return fail(RegexError{0, pattern.text.size(), built.error()});
    return std::move(*built);
}

}  // namespace fyke
