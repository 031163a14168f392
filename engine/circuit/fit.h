// `--arch auto`: chooses a place for each pattern, so that the whole set fits a part.
//
// The literals go into the tables of the literal stage, which are the largest that leave some block
// RAM free. The regexes are one NFA, whose long repeats count, and which has deterministic units if
// that leaves more of the part free. While the estimate is over the budget, the costliest regexes
// give up their exactness, one by one, and then more of each. At last they are left to the host.
//
// Stack memories would take most of a small part's blocks, so a look-ahead is either short enough
// to become ordinary states, or is dropped.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/circuit/cost.h"

namespace fyke {

// Copies of a matcher that takes a byte a clock.
constexpr std::size_t most_lanes = 8;
// For `auto`, the lanes are those of the literal stage. Two take all that the stream of jobs
// brings.
constexpr std::size_t most_literal_lanes = 2;

struct FitOptions {
    Part part = default_part;
    std::size_t lanes = 1;
};

enum class Home : std::uint8_t { software, filter, one_hot, unit };

struct PatternFit {
    Home home = Home::software;  // `unit` if any of its states is in one.
    std::size_t states = 0;
    std::size_t counters = 0;
    std::size_t shift_registers = 0;
    Cost cost{};  // Of a regex. What it shares is divided equally.
};

struct FitReport {
    Estimate estimate{};
    std::vector<PatternFit> patterns{};
    std::size_t relaxed = 0;  // Regexes that are supersets for want of room alone.
    std::string shortfall{};  // If it does not fit with no regex: by how much, and what to try.
};

struct Fit {
    MixedPlan plan;
    TableSize tables;
    std::vector<Placement> placements;  // Those of the literals wait for load_literals().
    std::vector<EmptyMatch> empty_matches;
    std::size_t states = 0;
    FitReport report;
};

// `units` is how many there are if there are any.
Fit fit_patterns(const PatternSet& set, const FitOptions& options, unsigned units);

// How many lanes the part has room for, with tables of its own size, beside the rest of a circuit
// that takes `whole` with these tables and lanes.
std::size_t literal_lanes_within(const Part& part, const Resources& whole, TableSize tables,
                                 std::size_t lanes);

}  // namespace fyke
