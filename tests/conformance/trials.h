// The patterns and texts of the conformance suite. Each is made once and serves every engine.
#pragma once

#include <vector>

#include "tests/support/trial.h"

namespace fyke {

// Every construct, on all the short texts of a tiny alphabet.
const std::vector<Trial>& exhaustive_trials();

// Seeded regexes, from plain ones to those that only PCRE2 can decide.
const std::vector<Trial>& random_trials();

// Literals beside regexes, in groups that overlap.
const std::vector<Trial>& literal_trials();

// Each regex in a group of its own, on texts made to match and to nearly match.
std::vector<Trial> aimed_trials(const std::vector<Pattern>& patterns);

// The same for real regexes: a sample, or all in a full sweep. None if the shared material is
// absent.
const std::vector<Trial>& corpus_trials();

}  // namespace fyke
