// Regexes and texts for tests. The same seed gives the same ones on every platform.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/pattern/pattern.h"
#include "engine/pattern/syntax.h"

namespace fyke {

class Dice {
public:
    explicit Dice(std::uint64_t seed) : state_(seed) {}

    std::size_t below(std::size_t bound);
    bool one_in(std::size_t chances) { return below(chances) == 0; }
    auto pick(const auto& items) { return items[below(std::size(items))]; }

private:
    std::uint64_t state_;
};

// From `/regex/flags`, which must be valid.
Pattern regex(std::string_view line);
std::vector<Pattern> regexes(const std::vector<std::string_view>& lines);

// Shortest first, from the empty one.
std::vector<std::string> all_strings(std::string_view alphabet, std::size_t max_length);

// With runs of one byte, up to `longest_run`, so that long repeats are met.
std::string random_text(Dice& dice, std::string_view alphabet, std::size_t max_length,
                        std::size_t longest_run = 1);

// The bytes that random regexes tell apart.
constexpr std::string_view random_regex_alphabet = "aaabbA \n";

struct RegexMenu {
    bool assertions = true;     // Anchors and look-around.
    bool backtracking = false;  // Back-references, atomic groups and conditionals.
    std::size_t longest_repeat = 3;
};

// Always valid.
Pattern random_regex(Dice& dice, const RegexMenu& menu = {});

// Follows one path through the tree, so it matches unless an assertion is in the way.
std::string text_for(const Node& tree, Dice& dice);

// With one byte changed, dropped, doubled or added.
std::string nearly(std::string text, Dice& dice);

}  // namespace fyke
