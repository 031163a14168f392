// Decides how much of the configuration file an error may quote. A faulty file cannot be trusted to
// have its password under `alerts.redis`, so the value of an unknown key counts as secret too.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace fyke {

// The keys of an entry under `tuning`. The last three are for `suppress` alone.
inline constexpr auto record_keys = std::to_array<std::string_view>(
    {"sid", "class", "file", "pcre", "source", "destination", "address"});

// How many bytes at the start of `text`, a line or a value, hold no secret and no comment.
std::size_t quotable_length(std::string_view text);

// The same for a line of a file, counted from 0. None of a line that continues a secret value.
std::size_t quotable_length(std::string_view file, std::size_t line);

}  // namespace fyke
