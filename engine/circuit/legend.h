// Says in a circuit's comments which pattern each state belongs to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "engine/circuit/automaton.h"

namespace fyke {

// Its states are numbered in any way that the caller likes.
struct StateGraph {
    std::vector<std::vector<std::size_t>> sources;                 // Of each state.
    std::vector<std::pair<std::uint32_t, std::size_t>> accepts{};  // A pattern and its state.
};

// What follows each state's name: " of pattern 3", or for a shared one " of pattern 3 and others".
std::vector<std::string> owners_of(StateGraph graph, const Role& role);

}  // namespace fyke
