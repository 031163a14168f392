// The form between the tree and the NFA: Glushkov's positions, joined by links on which the
// assertions ride as conditions. Splitting positions then removes the conditions.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "engine/pattern/byte_set.h"
#include "engine/pattern/nfa.h"
#include "engine/pattern/window.h"

namespace fyke {

// Bit k is look-ahead k.
using GuardMask = std::uint64_t;

// What must hold at the offset between two bytes.
struct Condition {
    WindowId behind = Windows::always;
    WindowId ahead = Windows::always;
    GuardMask guard = 0;

    auto operator<=>(const Condition&) const = default;
};

struct Position {
    ByteSet bytes{};  // None, for the edge of the buffer.
    // 0 within the match, 1 for the byte after it, -1 for the byte before it, and so on.
    std::int32_t outside = 0;
    std::int32_t rank = 0;  // Orders the positions within the match.
    std::uint32_t min = 1;
    std::uint32_t max = 1;
    GuardMask guard = 0;

    auto operator<=>(const Position&) const = default;
};

struct PositionGraph {
    // Every match is a path from the one to the other. Neither takes a byte.
    static constexpr std::uint32_t source = 0;
    static constexpr std::uint32_t sink = 1;

    struct Link {
        std::uint32_t from = 0;
        std::uint32_t to = 0;
        Condition condition{};
    };

    std::vector<Position> positions{2};
    std::vector<Link> links{};
};

// The graph of the reversed pattern.
PositionGraph mirrored(PositionGraph graph);

// An equivalent graph with no conditions, or nothing if it would pass `most` positions or
// max_transitions. No window may reach a position that counts, and a guarded link to the sink must
// ask for a byte ahead, which then takes the guard.
std::optional<PositionGraph> without_conditions(PositionGraph graph, Windows& windows,
                                                std::size_t most);

// What the NFA makes of the bytes beyond a cut.
enum class Cuts {
    assertions_hold,  // The contract of a Job.
    all_holds,        // Even the match itself may begin before the job.
    nothing_holds,
};

// `graph` has no conditions. It is `reversed` if it was mirrored.
Nfa to_nfa(PositionGraph graph, Cuts cuts, bool reversed);

}  // namespace fyke
