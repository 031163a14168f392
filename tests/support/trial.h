// Holds an engine to the contract on some patterns and texts. What is expected comes from two
// oracles, the naive matcher and PCRE2, and a disagreement between them fails the running test.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "engine/match/contract.h"

namespace fyke {

struct Trial {
    struct Case {
        GroupId group = 0;
        std::string bytes{};
        bool starts_buffer = true;
        bool ends_buffer = true;
        // Sorted, with the index of the case as their tag. Every engine must find these.
        std::vector<Hit> hits{};
        // For these an exact engine may find more: the job was cut where they may look past it.
        std::vector<PatternId> open{};
    };

    PatternSet set{};
    std::vector<Case> cases{};
};

// Adds a group, with each text as a whole buffer. Every `cut_every`th also gives a job that is a
// random piece of it.
void add_group(Trial& trial, const std::vector<Pattern>& patterns,
               const std::vector<std::string>& texts, std::size_t cut_every = 2);

// Scans all the cases, in several batches that are in flight together. Sorted, with no repeats.
std::vector<Hit> scan_trial(const Matcher& matcher, const Trial& trial);

// Empty if all is well, and else the first fault in words. The second compiles and scans too.
std::string find_fault(const std::vector<Hit>& found, const Matcher& matcher, const Trial& trial);
std::string find_fault(const Engine& engine, const Trial& trial);

}  // namespace fyke
