#include "daemon/alerts/outputs/log_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <ctime>
#include <filesystem>
#include <thread>

#include "daemon/alerts/format.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds look_for_room_every{100};

Descriptor open_to_append(const std::string& path, int flags = 0) {
    return Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | flags, 0640));
}

// None unless it is a regular file.
std::optional<std::size_t> size_of(const Descriptor& file) {
    struct stat facts {};
    if (fstat(file.get(), &facts) != 0 || !S_ISREG(facts.st_mode)) return std::nullopt;
    return static_cast<std::size_t>(facts.st_size);
}

// As in Snort, a rotated log has the time after its name. Smaller numbers are logrotate's.
std::vector<std::uint64_t> rotation_stamps(const fs::path& path) {
    constexpr std::uint64_t earliest = 1'000'000'000;
    const std::string stem = path.filename().string() + '.';
    std::vector<std::uint64_t> stamps;
    std::error_code error;
    for (fs::directory_iterator entry(path.parent_path(), error), end; entry != end;
         entry.increment(error))
        if (const std::string name = entry->path().filename(); name.starts_with(stem))
            if (const auto stamp = parse_unsigned(name.substr(stem.size())); stamp >= earliest)
                stamps.push_back(*stamp);
    std::ranges::sort(stamps);
    return stamps;
}

// If it returns false, errno says why.
bool set_aside(const std::string& path, std::size_t keep) {
    std::vector<std::uint64_t> stamps = rotation_stamps(path);
    const auto now = static_cast<std::uint64_t>(std::time(nullptr));
    stamps.push_back(stamps.empty() ? now : std::max(now, stamps.back() + 1));
    const auto name = [&](std::uint64_t stamp) { return fmt::format("{}.{}", path, stamp); };
    if (rename(path.c_str(), name(stamps.back()).c_str()) != 0) return errno == ENOENT;
    for (std::size_t i = 0; keep > 0 && i + keep < stamps.size(); ++i)
        unlink(name(stamps[i]).c_str());
    return true;
}

// A killed writer may have left part of a record, which in a binary log does not show.
bool may_be_torn(const std::string& path, AlertFormat format) {
    const Descriptor file(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC));
    const std::size_t size = size_of(file).value_or(0);
    char last = '\n';
    return size > 0 &&
           (is_binary(format) ||
            (pread(file.get(), &last, 1, static_cast<off_t>(size - 1)) == 1 && last != '\n'));
}

class LogFile final : public AlertOutput {
public:
    LogFile(std::string name, Descriptor file, AlertFormat format, const AlertSettings& settings)
        : AlertOutput(std::move(name)),
          file_(std::move(file)),
          encoder_(format, settings.fields, settings.time),
          has_path_(!settings.directory.empty()),
          is_terminal_(isatty(file_.get())),
          rotate_size_(has_path_ ? settings.rotate_size : 0),
          rotate_keep_(settings.rotate_keep) {}

    void write(std::span<const LoggedAlert> alerts, WhenFull when_full) override {
        std::optional<std::size_t> size = size_of(file_);
        if (size == 0) encoder_.start_over();  // Someone may have emptied it.
        for (const LoggedAlert& alert : alerts) {
            const std::size_t start = pending_.size();
            encoder_.append(pending_, alert);
            if (rotate_size_ > 0 && size && *size + start > 0 &&
                *size + pending_.size() > rotate_size_) {
                pending_.resize(start);
                flush(when_full);
                size = rotate() ? size_of(file_) : std::nullopt;
                encoder_.start_over();
                encoder_.append(pending_, alert);
            }
            ends_.push_back(pending_.size());
        }
        flush(when_full);
    }

    void reopen() override {
        if (has_path_ && !open_anew())
            log_error(fmt::format("cannot reopen {}: {}", name(), system_error_text()));
    }

private:
    // On failure the old file stays in use. A pipe with no reader must not hold up the thread.
    bool open_anew() {
        Descriptor file = open_to_append(name(), O_NONBLOCK);
        if (!file) return false;
        file_ = std::move(file);
        return true;
    }

    bool rotate() {
        const bool is_done = set_aside(name(), rotate_keep_) && open_anew();
        if (!is_done && !cannot_rotate_)
            log_error(fmt::format("cannot rotate {}: {}", name(), system_error_text()));
        cannot_rotate_ = !is_done;
        return is_done;
    }

    void flush(WhenFull when_full) {
        if (pending_.empty()) return;
        if (is_terminal_) clear_status();
        if (const std::size_t written = write_pending(when_full); written == pending_.size()) {
            note_success();
        } else {
            note_failure(system_error_text(), WhenFull::lose);
            const auto first_lost = std::ranges::upper_bound(ends_, written);
            lose(static_cast<std::uint64_t>(ends_.end() - first_lost));
            take_back(written - (first_lost == ends_.begin() ? 0 : first_lost[-1]));
            encoder_.start_over();
        }
        pending_.clear();
        ends_.clear();
    }

    // Returns how many bytes were written. If that is not all, errno says why.
    std::size_t write_pending(WhenFull when_full) {
        std::size_t written = 0;
        while (written < pending_.size()) {
            const ssize_t result =
                ::write(file_.get(), &pending_[written], pending_.size() - written);
            const bool is_full = result < 0 && (errno == ENOSPC || errno == EDQUOT);
            if (result > 0) {
                written += static_cast<std::size_t>(result);
            } else if (errno == EAGAIN || errno == EINTR) {
                pollfd writable{.fd = file_.get(), .events = POLLOUT, .revents = 0};
                poll(&writable, 1, -1);
            } else if (is_full && when_full == WhenFull::wait && size_of(file_) &&
                       !stop_requested()) {
                note_failure(system_error_text(), when_full);
                std::this_thread::sleep_for(look_for_room_every);
            } else {
                break;
            }
        }
        return written;
    }

    void take_back(std::size_t count) {
        const auto size = size_of(file_);
        if (count > 0 && size >= count &&
            ftruncate(file_.get(), static_cast<off_t>(*size - count)) == 0)
            lseek(file_.get(), 0, SEEK_END);
    }

    Descriptor file_;
    AlertEncoder encoder_;
    bool has_path_;
    bool is_terminal_;
    std::size_t rotate_size_;
    std::size_t rotate_keep_;
    bool cannot_rotate_ = false;
    std::string pending_;
    std::vector<std::size_t> ends_;  // Of the records in it.
};

}  // namespace

Result<std::unique_ptr<AlertOutput>> open_log_file(AlertFormat format,
                                                   const AlertSettings& settings) {
    if (settings.directory.empty()) {
        if (is_binary(format) && isatty(STDOUT_FILENO))
            return fail(fmt::format("{} is not for a terminal; add -l DIR", format_name(format)));
        return std::make_unique<LogFile>("standard output", Descriptor(dup(STDOUT_FILENO)), format,
                                         settings);
    }
    std::error_code error;
    fs::create_directories(settings.directory, error);
    if (error) return fail(cannot_write_alerts(settings.directory, error.message()));
    const std::string path = fs::path(settings.directory) / log_file_name(format);
    if (may_be_torn(path, format) && !set_aside(path, settings.rotate_keep))
        return fail(cannot_write_alerts(path, system_error_text()));
    Descriptor file = open_to_append(path);
    if (!file) return fail(cannot_write_alerts(path, system_error_text()));
    return std::make_unique<LogFile>(path, std::move(file), format, settings);
}

}  // namespace fyke
