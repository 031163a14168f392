// Turns a pattern's anchors and look-arounds into conditions on the links of its position graph.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/pattern/position_graph.h"
#include "engine/pattern/syntax.h"
#include "engine/pattern/window.h"

namespace fyke {

// Holds if any one does.
using Conditions = std::vector<Condition>;

// The longest look-around, with its repeats unrolled, that is made into a window.
constexpr std::uint32_t max_window_size = 256;

// Nothing if the two cannot hold together.
std::optional<Condition> both(Windows& windows, const Condition& left, const Condition& right);
Conditions both(Windows& windows, const Conditions& left, const Conditions& right);

// Exactly when an anchor or look-around holds, or nothing if windows cannot say it: when it is too
// long, or looks the other way from anywhere but its own offset.
std::optional<Conditions> as_windows(Windows& windows, const Node& assertion);

}  // namespace fyke
