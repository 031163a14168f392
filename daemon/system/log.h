// What fyke says to its operator, on standard error, from any thread. Messages may hold any bytes:
// control characters are escaped here, and passwords are hidden.
#pragma once

#include <string>
#include <string_view>

#include "engine/base/diagnostic.h"

namespace fyke {

// When quiet, only warnings and errors are shown.
void set_quiet(bool quiet);

void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);
void log_diagnostic(const Diagnostic& diagnostic);

// While this lasts, it keeps a copy of what its thread logs, even when quiet.
class Transcript {
public:
    Transcript();
    Transcript(const Transcript&) = delete;
    ~Transcript();

    const std::string& text() const { return text_; }

private:
    std::string text_;
};

// A passing line such as a progress bar: each replaces the last, and any message removes it. Shown
// only on a terminal, and not when quiet.
void show_status(std::string_view line);
void clear_status();

}  // namespace fyke
