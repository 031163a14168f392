// A message about text that a user wrote: it points at the place, names the cause, and helps.
#pragma once

#include <cstddef>
#include <string>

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
};

// Several lines, with no final newline. Safe to print whatever the fields hold.
std::string render(const Diagnostic& diagnostic);

}  // namespace fyke
