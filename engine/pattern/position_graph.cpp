#include "engine/pattern/position_graph.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

namespace fyke {
namespace {

using Link = PositionGraph::Link;
constexpr std::uint32_t source = PositionGraph::source;
constexpr std::uint32_t sink = PositionGraph::sink;

// Removes `ahead` and `guard` from every link. A position is copied for each window that is still
// open after its byte, and a window that is open when the match ends adds positions outside it.
class AheadResolver {
public:
    AheadResolver(PositionGraph graph, Windows& windows)
        : old_(std::move(graph)), windows_(windows), plain_copies_(old_.positions.size()) {
        std::ranges::sort(old_.links, {}, &Link::from);
    }

    std::optional<PositionGraph> resolve(std::size_t most) && {
        for (std::uint32_t from = 0; from < copies_.size(); ++from) {
            if (from == sink) continue;
            const std::uint32_t original = copies_[from].original;
            if (original == sink) follow(from, {.to = sink});
            for (const Link& link : std::ranges::equal_range(old_.links, original, {}, &Link::from))
                follow(from, link);
            if (copies_.size() > most + 2 || work_ > max_transitions) return std::nullopt;
        }
        if (windows_.overflowed()) return std::nullopt;
        return std::move(new_);
    }

private:
    struct Copy {
        std::uint32_t original = 0;  // The sink, for a position after the match.
        WindowId open = Windows::always;

        auto operator<=>(const Copy&) const = default;
    };

    void follow(std::uint32_t from, const Link& link) {
        const WindowId ahead = windows_.both(copies_[from].open, link.condition.ahead);
        const auto join = [&](std::uint32_t to) {
            new_.links.push_back({from, to, {.behind = link.condition.behind}});
            ++work_;
        };
        Position target = old_.positions[link.to];
        if (ahead == Windows::always && link.condition.guard == 0) {
            join(link.to == sink ? sink : copy_of({link.to}, target));
            return;
        }
        if (link.to == sink) {
            target = {.outside = std::max(new_.positions[from].outside, 0) + 1};
            if (windows_[ahead].at_edge) join(copy_of({sink}, target));
            target.bytes = ByteSet::all();
        }
        target.guard |= link.condition.guard;
        ++work_;
        for (const auto& [then, bytes] : windows_[ahead].branches) {
            Position part = target;
            part.bytes = target.bytes & bytes;
            if (!part.bytes.empty()) join(copy_of({link.to, then}, part));
        }
    }

    std::uint32_t copy_of(Copy copy, const Position& position) {
        const bool plain =
            copy.open == Windows::always && position == old_.positions[copy.original];
        std::uint32_t& id = plain ? plain_copies_[copy.original] : other_copies_[{copy, position}];
        if (id == 0) {
            id = static_cast<std::uint32_t>(copies_.size());
            copies_.push_back(copy);
            new_.positions.push_back(position);
        }
        return id;
    }

    PositionGraph old_;
    Windows& windows_;
    PositionGraph new_;
    std::vector<Copy> copies_{{source}, {sink}};  // For each new position.
    std::vector<std::uint32_t> plain_copies_;     // Most are, and they skip the map.
    std::map<std::pair<Copy, Position>, std::uint32_t> other_copies_;
    std::size_t work_ = 0;
};

std::optional<PositionGraph> without_ahead(PositionGraph graph, Windows& windows,
                                           std::size_t most) {
    const bool has_none = std::ranges::all_of(graph.links, [](const Link& link) {
        return link.condition.ahead == Windows::always && link.condition.guard == 0;
    });
    if (has_none) return graph;
    return AheadResolver(std::move(graph), windows).resolve(most);
}

// A hit needs an active state, so an empty match is reported by the byte before it.
void support_empty_matches(PositionGraph& graph) {
    std::vector<std::uint32_t> ends;
    std::erase_if(graph.links, [&](const Link& link) {
        const bool empty =
            link.from == source && (link.to == sink || graph.positions[link.to].outside > 0);
        if (empty) ends.push_back(link.to);
        return empty;
    });
    if (ends.empty()) return;
    for (const ByteSet& bytes : {ByteSet::all(), ByteSet{}}) {
        const auto before = static_cast<std::uint32_t>(graph.positions.size());
        graph.positions.push_back({.bytes = bytes, .outside = -1});
        graph.links.push_back({source, before});
        for (const std::uint32_t end : ends) graph.links.push_back({before, end});
    }
}

// Adds a state for each position that takes a byte, and returns the ids by position.
std::vector<StateId> add_states(const PositionGraph& graph, Nfa& nfa) {
    std::vector<std::uint32_t> order(graph.positions.size());
    std::iota(order.begin(), order.end(), 0U);
    std::ranges::sort(order, {}, [&](std::uint32_t index) {
        return std::tuple{graph.positions[index].outside, graph.positions[index].rank, index};
    });
    std::vector<StateId> ids(order.size());
    nfa.states.reserve(order.size());
    for (const std::uint32_t index : order) {
        const Position& position = graph.positions[index];
        if (position.bytes.empty()) continue;
        ids[index] = static_cast<StateId>(nfa.states.size());
        State& state = nfa.states.emplace_back(State{.bytes = position.bytes,
                                                     .looks_behind = position.outside < 0,
                                                     .min = position.min,
                                                     .max = position.max});
        for (GuardMask guard = position.guard; guard != 0; guard &= guard - 1)
            state.guard.push_back(static_cast<std::uint32_t>(std::countr_zero(guard)));
    }
    return ids;
}

// Drops the links that lie on no path from the source to the sink.
void drop_dead_ends(PositionGraph& graph) {
    for (int direction = 0; direction < 2; ++direction) {
        std::ranges::sort(graph.links, {}, &Link::from);
        std::vector<bool> reached(graph.positions.size());
        reached[source] = true;
        for (std::vector<std::uint32_t> work{source}; !work.empty();) {
            const std::uint32_t from = work.back();
            work.pop_back();
            for (const Link& link : std::ranges::equal_range(graph.links, from, {}, &Link::from)) {
                if (!reached[link.to]) work.push_back(link.to);
                reached[link.to] = true;
            }
        }
        std::erase_if(graph.links, [&](const Link& link) { return !reached[link.from]; });
        graph = mirrored(std::move(graph));
    }
}

}  // namespace

PositionGraph mirrored(PositionGraph graph) {
    const auto swap_ends = [](std::uint32_t id) { return id > sink ? id : source + sink - id; };
    for (Link& link : graph.links) {
        link = {swap_ends(link.to), swap_ends(link.from), link.condition};
        std::swap(link.condition.behind, link.condition.ahead);
    }
    for (Position& position : graph.positions) {
        position.outside = -position.outside;
        position.rank = -position.rank;
    }
    return graph;
}

std::optional<PositionGraph> without_conditions(PositionGraph graph, Windows& windows,
                                                std::size_t most) {
    // Looking behind is looking ahead in the mirror.
    for (int direction = 0; direction < 2; ++direction) {
        auto resolved = without_ahead(std::move(graph), windows, most);
        if (!resolved) return std::nullopt;
        graph = mirrored(std::move(*resolved));
    }
    drop_dead_ends(graph);
    return graph;
}

Nfa to_nfa(PositionGraph graph, Cuts cuts, bool reversed) {
    support_empty_matches(graph);
    Nfa nfa;
    const std::vector<StateId> ids = add_states(graph, nfa);
    const Places cut = cuts == Cuts::nothing_holds ? place::nowhere : place::cut;
    // A buffer that goes on may yet end at the cut, but none starts at one.
    const Places first_edge = place::buffer_edge | (reversed ? cut : place::nowhere);
    const Places last_edge = place::buffer_edge | (reversed ? place::nowhere : cut);

    for (const Link& link : graph.links) {
        const Position& from = graph.positions[link.from];
        const Position& to = graph.positions[link.to];
        // Where in a job the link can be taken though one of its positions lies outside the job.
        Places start = place::nowhere;
        if (from.outside < 0) start = from.bytes.empty() ? first_edge : cut;
        if (from.outside == 0 && to.outside == 0 && cuts == Cuts::all_holds) start = cut;
        if (link.from == source) start = place::anywhere;
        Places where = place::nowhere;
        if (to.outside > 0) where = to.bytes.empty() ? last_edge : cut;
        if (link.to == sink) where = place::anywhere;

        if (!to.bytes.empty()) nfa.states[ids[link.to]].start |= start;
        if (start != 0 && where != 0 && from.outside < 0)
            nfa.empty_matches.push_back({.start = start, .where = where});
        if (from.bytes.empty()) continue;
        State& state = nfa.states[ids[link.from]];
        if (!to.bytes.empty()) state.next.push_back(ids[link.to]);
        const auto delay = static_cast<std::uint32_t>(std::max(from.outside, 0));
        if (where != 0) state.accepts.push_back({.where = where, .delay = delay});
    }
    return nfa;
}

}  // namespace fyke
