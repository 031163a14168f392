// Which states of an NFA can be active together (Kořenek, "Fast Regular Expression Matching Using
// FPGA", Section 4), and sets of states that never are.
//
// The paper determinises the NFA to find out. Here two states collide if their pair is reachable in
// the product of the NFA with itself, which is the same relation at quadratic cost. Where even that
// is too much, the states that cause it are given up on: they are taken to be always active. So the
// relation may err, but only towards collision, and time and memory have a fixed bound.
#pragma once

#include <cstddef>
#include <vector>

#include "engine/pattern/nfa.h"

namespace fyke {

struct Collisions {
    std::vector<bool> given_up;              // These collide with all, and are in no list.
    std::vector<std::vector<StateId>> with;  // For each state, the others; ascending.
};

// Guards are taken to hold. No state counts.
Collisions find_collisions(const Nfa& nfa, std::size_t max_pairs = 8'000'000);

// The paper's heuristic: from `candidates`, drop the state with most collisions until none has any.
// Then takes back the dropped states whose rivals all went later. Ascending.
std::vector<StateId> collision_free_set(const Collisions& collisions, std::vector<bool> candidates);

}  // namespace fyke
