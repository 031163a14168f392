// Snort 2, and Snort 3 for most of its life, compiled regexes with PCRE 1. That took as literals
// some things that PCRE2 refuses.
#pragma once

#include <string>
#include <string_view>

namespace fyke {

// The regex as PCRE2 would have it written: a hyphen beside a class, as in [\w-.], is escaped, and
// a letter that has no meaning as an escape, as in \i, loses its backslash. One that PCRE2 accepts
// keeps its meaning.
std::string from_pcre1(std::string_view regex);

}  // namespace fyke
