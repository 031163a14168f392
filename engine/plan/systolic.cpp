#include "engine/plan/systolic.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>

#include "engine/base/bytes.h"

namespace fyke {
namespace {

using Cell = SystolicPlan::Cell;
using Compare = SystolicPlan::Compare;
using Repeat = SystolicPlan::Repeat;

// Finding the optional states is cubic in a dense graph, and such a one seldom fits.
constexpr std::size_t max_edges = 50'000;

// One pattern as a graph, in which each path from a start to an accept is one concatenation.
struct Vertex {
    const State* state = nullptr;  // None for a start or an accept.
    Places start = place::nowhere;
    std::optional<Accept> accept{};
    bool loops = false;
    bool optional = false;
    std::vector<std::size_t> next{};  // Ascending, and never itself.
};
using Graph = std::vector<Vertex>;

// The states that lead to one of `ends`, each with its place in the graph.
std::map<StateId, std::size_t> ancestors(std::vector<StateId> ends,
                                         std::span<const std::vector<StateId>> before) {
    std::map<StateId, std::size_t> found;
    while (!ends.empty()) {
        const StateId id = ends.back();
        ends.pop_back();
        if (found.try_emplace(id).second)
            ends.insert(ends.end(), before[id].begin(), before[id].end());
    }
    std::size_t index = 0;
    for (auto& entry : found) entry.second = index++;
    return found;
}

Graph pattern_graph(const Nfa& nfa, std::uint32_t pattern,
                    const std::map<StateId, std::size_t>& states) {
    Graph graph(states.size());
    const auto terminal = [&](Places start, std::optional<Accept> accept) {
        for (std::size_t index = states.size(); index < graph.size(); ++index)
            if (graph[index].start == start && graph[index].accept == accept) return index;
        graph.push_back({.start = start, .accept = accept});
        return graph.size() - 1;
    };
    for (const auto& [id, index] : states) {
        const State& state = nfa.states[id];
        Vertex vertex{.state = &state, .loops = std::ranges::binary_search(state.next, id)};
        for (const StateId next : state.next)
            if (next != id && states.contains(next)) vertex.next.push_back(states.at(next));
        for (const Accept& accept : state.accepts)
            if (accept.pattern == pattern) vertex.next.push_back(terminal(place::nowhere, accept));
        std::ranges::sort(vertex.next);
        graph[index] = std::move(vertex);
        if (state.start == place::nowhere) continue;
        const std::size_t start = terminal(state.start, std::nullopt);
        graph[start].next.push_back(index);
    }
    return graph;
}

bool has_cycle(const Graph& graph) {
    std::vector<std::size_t> entering(graph.size());
    for (const Vertex& vertex : graph)
        for (const std::size_t next : vertex.next) ++entering[next];
    std::vector<std::size_t> sorted;
    for (std::size_t index = 0; index < graph.size(); ++index)
        if (entering[index] == 0) sorted.push_back(index);
    for (std::size_t done = 0; done < sorted.size(); ++done)
        for (const std::size_t next : graph[sorted[done]].next)
            if (--entering[next] == 0) sorted.push_back(next);
    return sorted.size() < graph.size();
}

// A state is optional if all that lead to it also lead to all that follow it. Its cell can then be
// skipped, and the edges around it are not needed.
void fold_optional_states(Graph& graph) {
    for (Vertex& vertex : graph) vertex.optional = vertex.state != nullptr;
    for (const Vertex& vertex : graph)
        for (const std::size_t next : vertex.next)
            if (!std::ranges::includes(vertex.next, graph[next].next)) graph[next].optional = false;

    const Graph original = graph;
    for (std::size_t index = 0; index < graph.size(); ++index) {
        for (const std::size_t next : original[index].next) {
            if (!original[next].optional) continue;
            std::erase_if(graph[index].next, [&](std::size_t after) {
                return std::ranges::binary_search(original[next].next, after);
            });
        }
    }
}

// A cell for each byte of the set, or for both cases of a letter.
std::vector<Cell> characters(const ByteSet& bytes) {
    std::vector<Cell> cells;
    bytes.for_each([&](std::uint8_t byte) {
        const bool caseless = is_letter(byte) && bytes.has(byte ^ 0x20);
        if (!caseless || byte == to_lower(byte))
            cells.push_back({.character = byte, .caseless = caseless});
    });
    return cells;
}

// The cells whose union is this state.
std::vector<Cell> alternatives(const State& state) {
    std::vector<Cell> cells = characters(state.bytes);
    if (state.bytes == ByteSet::all()) {
        cells = {{.compare = Compare::any}};
    } else if (state.bytes.size() >= 254 && characters(~state.bytes).size() == 1) {
        cells = characters(~state.bytes);
        cells[0].compare = Compare::differs;
    }
    for (Cell& cell : cells)
        for (const std::uint32_t look_ahead : state.guard)
            cell.guard |= static_cast<std::uint8_t>(1U << look_ahead);
    return cells;
}

// Appends every path of a graph to a plan. Each path adds cells, so the limit bounds the work.
struct Expansion {
    const Graph& graph;
    SystolicPlan& plan;
    std::size_t limit = 0;
    Places start = place::nowhere;
    std::vector<Cell> path{};

    bool follow(const Vertex& vertex) {
        return std::ranges::all_of(vertex.next, [&](auto next) { return enter(graph[next]); });
    }

    bool enter(const Vertex& vertex) {
        if (plan.cells.size() + path.size() > limit) return false;
        if (vertex.accept) {
            finish(*vertex.accept);
            return true;
        }
        const std::size_t length = path.size();
        for (Cell cell : alternatives(*vertex.state)) {
            if (!vertex.optional) path.push_back(cell);
            cell.repeat = vertex.loops ? Repeat::star : Repeat::optional;
            if (vertex.loops || vertex.optional) path.push_back(cell);
            if (!follow(vertex)) return false;
            path.resize(length);
        }
        return true;
    }

    void finish(const Accept& accept) {
        const std::size_t first = plan.cells.size();
        plan.cells.insert(plan.cells.end(), path.begin(), path.end());
        plan.cells[first].start = start;
        plan.cells.back().reports = true;
        plan.reports.push_back({static_cast<std::uint32_t>(plan.cells.size() - 1), accept});
    }
};

Result<void> add_pattern(Graph graph, SystolicPlan& plan, std::size_t cells) {
    const auto too_large = [] { return fail<std::string>("it does not fit the array's cells"); };
    std::size_t edges = 0;
    for (const Vertex& vertex : graph) {
        edges += vertex.next.size();
        if (vertex.loops && alternatives(*vertex.state).size() > 1)
            return fail(fmt::format("a cell cannot repeat {}", to_string(vertex.state->bytes)));
    }
    if (has_cycle(graph)) return fail("a cell can repeat one character, but not a group");
    if (edges > max_edges) return too_large();

    fold_optional_states(graph);
    for (const Vertex& vertex : graph)
        if (vertex.start != place::nowhere &&
            !Expansion{graph, plan, cells, vertex.start}.follow(vertex))
            return too_large();
    return {};
}

}  // namespace

Result<SystolicPlan> plan_systolic(const Nfa& nfa, std::size_t cells) {
    if (nfa.look_aheads.size() > max_systolic_look_aheads)
        return fail(fmt::format("the array carries {} look-aheads", max_systolic_look_aheads));
    std::map<std::uint32_t, std::vector<StateId>> ends;
    for (StateId id = 0; id < nfa.states.size(); ++id)
        for (const Accept& accept : nfa.states[id].accepts) ends[accept.pattern].push_back(id);

    const auto before = predecessors(nfa);
    SystolicPlan plan;
    for (const auto& [pattern, states] : ends) {
        const auto added =
            add_pattern(pattern_graph(nfa, pattern, ancestors(states, before)), plan, cells);
        if (!added) return fail(added.error());
    }
    return plan;
}

}  // namespace fyke
