#include "daemon/alerts/log_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "daemon/alerts/format.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

std::string cannot_write(std::string_view name, std::string_view cause) {
    return fmt::format("cannot write alerts to {}: {}", name, cause);
}

Result<LogFile> open_log_file(const std::string& directory, AlertFormat format) {
    if (directory.empty())
        return LogFile(format, "standard output", Descriptor(dup(STDOUT_FILENO)));
    std::error_code error;
    fs::create_directories(directory, error);
    if (error) return fail(cannot_write(directory, error.message()));
    const std::string path = fs::path(directory) / log_file_name(format);
    Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640));
    if (!file) return fail(cannot_write(path, system_error_text()));
    return LogFile(format, path, std::move(file));
}

}  // namespace

LogFile::LogFile(AlertFormat format, std::string name, Descriptor file)
    : format_(format),
      name_(std::move(name)),
      file_(std::move(file)),
      is_terminal_(isatty(file_.get())) {}

std::uint64_t LogFile::write_lines(std::string_view lines) {
    if (is_terminal_) clear_status();
    std::string_view end_of_torn_line = is_torn_ ? "\n" : "";
    const bool written = write_all(end_of_torn_line) && write_all(lines);
    if (!written && !is_failing_) log_error(cannot_write(name_, system_error_text()));
    is_failing_ = !written;
    return static_cast<std::uint64_t>(std::ranges::count(lines, '\n'));
}

// Leaves in `text` what it could not write.
bool LogFile::write_all(std::string_view& text) {
    while (!text.empty()) {
        const ssize_t result = write(file_.get(), text.data(), text.size());
        if (result > 0) {
            const auto size = static_cast<std::size_t>(result);
            is_torn_ = text[size - 1] != '\n';
            text.remove_prefix(size);
        } else if (errno == EAGAIN) {  // Whoever shares standard output made it non-blocking.
            pollfd writable{.fd = file_.get(), .events = POLLOUT, .revents = 0};
            poll(&writable, 1, -1);
        } else {
            return false;
        }
    }
    return true;
}

Result<std::vector<LogFile>> open_log_files(const AlertSettings& settings) {
    std::vector<LogFile> files;
    for (const AlertFormat format : settings.formats) {
        auto file = open_log_file(settings.directory, format);
        if (!file) return fail(file.error());
        files.push_back(std::move(*file));
    }
    return files;
}

Result<void> check_log_directory(const AlertSettings& settings) {
    if (settings.directory.empty() || settings.formats.empty()) return {};
    std::error_code error;
    fs::path existing = fs::absolute(settings.directory, error);
    while (existing.has_relative_path() && !fs::exists(existing, error))
        existing = existing.parent_path();
    if (access((existing / ".").c_str(), W_OK | X_OK) == 0) return {};
    return fail(cannot_write(settings.directory, system_error_text()));
}

}  // namespace fyke
