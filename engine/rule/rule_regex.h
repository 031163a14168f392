// A rule's regex, compiled: the automaton that runs it, and PCRE2 for what that cannot settle.
#pragma once

#include "engine/match/pcre.h"
#include "engine/match/regex.h"

namespace fyke {

struct RuleRegex {
    Regex automaton;
    Pcre pcre;
    bool sees_start = false;  // Whether it matches depends on where the subject starts,
    bool sees_end = false;    // or on where it ends.
    bool looks_ahead = false;
    bool tells_start_from_line = false;  // The start is more to it than the start of a line.
    std::vector<std::string> words{};    // Runs of bytes that every match has, in lower case.
};

// A regex that is still in use is shared, so a reload compiles only those that are new.
Result<std::shared_ptr<const RuleRegex>, RegexError> compile_rule_regex(const Pattern& pattern);

}  // namespace fyke
