// Limits on what one load of rules may read. Input beyond them is refused whole.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/base/result.h"

namespace fyke {

namespace rule_limit {
inline constexpr std::size_t text_bytes = 1 << 30;
inline constexpr std::size_t lines = 16'000'000;
inline constexpr std::size_t statement_bytes = 4 << 20;  // Of a line, or a rule on several.
inline constexpr std::size_t rules = 2'000'000;
inline constexpr std::size_t directives = 2'000'000;
inline constexpr std::size_t includes = 100'000;
inline constexpr std::size_t include_depth = 16;
inline constexpr std::size_t diagnostics = 250'000;
inline constexpr std::size_t list_bytes = 256 << 20;  // Of each.
inline constexpr std::int64_t lua_steps = 50'000'000;
inline constexpr std::size_t lua_memory = 256 << 20;
}  // namespace rule_limit

// Counts the bytes and lines of all files together, as they are read.
class TextBudget {
public:
    // `size` is what the file is said to hold, or 0.
    Result<void> begin_file(std::size_t size);
    Result<void> take(std::string_view text);

private:
    std::size_t bytes_ = 0;
    std::size_t lines_ = 0;
    std::size_t line_bytes_ = 0;  // Since the last line end.
};

}  // namespace fyke
