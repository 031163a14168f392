// A pattern as it was written: what rules and pattern files hand to an engine.
#pragma once

#include <compare>
#include <string>

namespace fyke {

// PCRE's compile options, with the letters that Snort gives them.
struct RegexFlags {
    bool caseless = false;         // i
    bool dot_all = false;          // s
    bool multiline = false;        // m
    bool extended = false;         // x
    bool anchored = false;         // A
    bool dollar_end_only = false;  // E
    bool ungreedy = false;         // G

    auto operator<=>(const RegexFlags&) const = default;
};

struct Pattern {
    enum class Kind { literal, regex };

    Kind kind = Kind::literal;
    std::string text{};  // A literal's bytes (never none), or a regex without its delimiters.
    RegexFlags flags{};  // A literal heeds `caseless` alone.

    auto operator<=>(const Pattern&) const = default;
};

}  // namespace fyke
