#include "daemon/system/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>

#include "daemon/system/passwords.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr const char* erase_line = "\x1b[K";

std::atomic<bool> status_is_shown = false;
thread_local std::string* transcript = nullptr;

spdlog::logger& logger() {
    static spdlog::logger instance = [] {
        spdlog::logger made("fyke", std::make_shared<spdlog::sinks::stderr_sink_mt>());
        made.set_pattern("%v");
        return made;
    }();
    return instance;
}

void say(spdlog::level::level_enum level, const std::string& text) {
    if (transcript != nullptr) transcript->append(text).push_back('\n');
    clear_status();
    logger().log(level, spdlog::string_view_t(text));
}

std::string safe_to_log(std::string_view message) { return without_passwords(printable(message)); }

// An excerpt may be cut in the middle of a password, so a line that has one is left out.
std::string safe_to_log(Diagnostic diagnostic) {
    for (std::string* text : {&diagnostic.file, &diagnostic.message, &diagnostic.help})
        *text = without_passwords(*text);
    if (without_passwords(diagnostic.source_line) != diagnostic.source_line)
        diagnostic.source_line.clear();
    return render(diagnostic);
}

}  // namespace

Transcript::Transcript() { transcript = &text_; }

Transcript::~Transcript() { transcript = nullptr; }

void set_quiet(bool quiet) {
    logger().set_level(quiet ? spdlog::level::warn : spdlog::level::info);
}

void log_info(std::string_view message) { say(spdlog::level::info, safe_to_log(message)); }

void log_warning(std::string_view message) {
    say(spdlog::level::warn, "fyke: warning: " + safe_to_log(message));
}

void log_error(std::string_view message) {
    say(spdlog::level::err, "fyke: error: " + safe_to_log(message));
}

void log_diagnostic(const Diagnostic& diagnostic) {
    const auto level = diagnostic.severity == Severity::error     ? spdlog::level::err
                       : diagnostic.severity == Severity::warning ? spdlog::level::warn
                                                                  : spdlog::level::info;
    say(level, (diagnostic.file.empty() ? "fyke: " : "") + safe_to_log(diagnostic));
}

void show_status(std::string_view line) {
    if (!logger().should_log(spdlog::level::info) || !isatty(STDERR_FILENO)) return;
    // The cursor goes back to the margin, so that whoever writes next has only to erase.
    std::fprintf(stderr, "%s%s\r", printable(line).c_str(), erase_line);
    status_is_shown = true;
}

void clear_status() {
    if (status_is_shown.exchange(false)) std::fputs(erase_line, stderr);
}

}  // namespace fyke
