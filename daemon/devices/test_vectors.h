// Texts aimed at a sample of a circuit's patterns, for its test bench and a card's self-test.
#pragma once

#include <string>
#include <vector>

#include "engine/circuit/circuit.h"

namespace fyke {

struct TestVector {
    GroupId group = 0;
    std::string text;
};

// For each pattern of the sample a match, and then its two halves, which must not join up.
std::vector<TestVector> make_test_vectors(const PatternSet& set, const Circuit& circuit);

}  // namespace fyke
