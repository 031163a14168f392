// Literals and jobs that crowd the literal stage, for the tests of its plan and of its circuit.
#pragma once

#include <string>
#include <vector>

#include "engine/match/contract.h"
#include "tests/support/regex_generators.h"

namespace fyke {

std::string random_word(Dice& dice, std::size_t length, std::string_view alphabet = "abcdefgh");

// Of every length, from few bytes, so that many share a window. Some repeat a byte or a few. One in
// eight is a gate, of the one regex that comes last.
PatternSet random_literals(Dice& dice, std::size_t literals, std::size_t groups);

struct LiteralJob {
    GroupId group = 0;
    std::string text;
};

// Literals of the group and of others, whole and spoilt, among noise and long runs.
std::vector<LiteralJob> jobs_for(const PatternSet& set, Dice& dice, std::size_t count);

}  // namespace fyke
