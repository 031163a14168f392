// A message about text that a user wrote: it points at the place, names the cause, and helps.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fyke {

enum class Severity { note, warning, error };

struct Diagnostic {
    Severity severity = Severity::error;
    std::string file{};
    std::size_t line = 0;    // From 1; 0 when the whole file is meant.
    std::size_t column = 0;  // From 1, in bytes.
    std::size_t length = 1;  // How many bytes to underline.
    std::string message{};
    std::string source_line{};
    std::string help{};
    std::size_t source_start = 0;  // How many bytes of the line come before `source_line`.
    std::string cause{};           // What it shares with others, if not cause_in(message).
    std::size_t count = 1;         // How many with this cause it stands for.
};

// The message without what differs from case to case: its numbers, and what it quotes other than
// the name of an option.
std::string cause_in(std::string_view message);

// The first diagnostic of each cause, with its count. Errors come first, the most frequent
// foremost.
std::vector<Diagnostic> one_for_each_cause(std::span<const Diagnostic> diagnostics);

// Several lines, with no final newline. Safe to print whatever the fields hold.
std::string render(const Diagnostic& diagnostic);

}  // namespace fyke
