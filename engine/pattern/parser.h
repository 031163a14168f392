// Reads PCRE2's syntax for byte strings (no UTF, the C locale, a newline is LF) into a tree, in
// time and memory linear in the text. docs/rules.md lists what is left out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "engine/base/result.h"
#include "engine/pattern/pattern.h"
#include "engine/pattern/syntax.h"

namespace fyke {

// The first two are PCRE2's own.
constexpr std::size_t max_nesting = 250;
constexpr std::uint32_t max_repeat_count = 65'535;
constexpr std::size_t max_regex_length = 65'535;

struct RegexError {
    std::size_t offset = 0;  // In Pattern::text, from 0.
    std::size_t length = 1;
    std::string message{};
};

// A literal becomes a sequence of bytes, and never fails.
Result<Node, RegexError> parse_pattern(const Pattern& pattern);

}  // namespace fyke
