// Chooses a rule's fast pattern: the most selective of the literals that the rule cannot match
// without, from a content or out of a regex. Only rules whose fast pattern is hit are evaluated.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "engine/compile/program.h"

namespace fyke {

// A job overlaps the bytes before it by one less than this.
inline constexpr std::size_t longest_fast_pattern = 32;

// A literal too common to be looked for everywhere is still of use if it must end within this many
// bytes of the start.
inline constexpr std::size_t start_reach = 48;

struct FastPattern {
    BufferSpec buffer = BufferSpec();
    std::vector<Pattern> literals{};  // Any one will do. None if the rule has to be tried always.
    bool is_near_start = false;
    std::optional<std::size_t> ends_step{};  // A content that gives a hit wherever it ends.
};

FastPattern choose_fast_pattern(const Program& program);

// The buffer to scan for the very bytes that `select` chooses, if they are there to be scanned.
std::optional<BufferSpec> scanned_buffer(const Select& select, const Program& program);

}  // namespace fyke
