#include "daemon/log/outputs/log_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <ctime>
#include <filesystem>
#include <mutex>
#include <thread>

#include "daemon/log/format.h"
#include "daemon/log/outputs/open_file.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds look_for_room_every{100};
constexpr std::chrono::milliseconds patience_with_a_reader{200};
constexpr std::size_t most_kept_for_a_reader = 4 << 20;

// Fails with ENXIO on a FIFO that has no reader.
Descriptor open_to_append(const std::string& path) {
    return Descriptor(
        open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC, 0640));
}

bool has_room(const Descriptor& file, std::chrono::milliseconds within = {}) {
    pollfd writable{.fd = file.get(), .events = POLLOUT, .revents = 0};
    return poll(&writable, 1, static_cast<int>(within.count())) > 0;
}

// How much a file that has room will take without waiting. Any two pages of a pipe that follow each
// other hold more than one page would.
std::size_t sure_room(const Descriptor& file) {
    const int capacity = fcntl(file.get(), F_GETPIPE_SZ);
    int unread = 0;
    if (capacity > 0 && ioctl(file.get(), FIONREAD, &unread) == 0)
        return static_cast<std::size_t>(std::max(capacity - 2 * (unread + PIPE_BUF), PIPE_BUF));
    return is_at_path(file, "/dev/null") ? INT_MAX : PIPE_BUF;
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

// A `keep` of 0 deletes nothing. If it returns false, errno says why.
bool set_aside(const std::string& path, std::size_t keep = 0) {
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
          has_alerts_(format != AlertFormat::eve || settings.eve_has_alerts),
          has_records_(format == AlertFormat::eve && settings.records.any()),
          has_path_(!settings.directory.empty()),
          is_terminal_(isatty(file_.get())),
          rotate_size_(has_path_ ? settings.rotate_size : 0),
          rotate_keep_(settings.rotate_keep) {}

    void write(std::span<const LogEntry> entries, WhenFull when_full) override {
        const auto is_taken = [&](const LogEntry& entry) {
            return entry.alert != nullptr ? has_alerts_ : has_records_;
        };
        if (std::ranges::none_of(entries, is_taken)) return;
        const bool is_there = follow_path();
        if (is_there && has_kept_alerts()) flush(when_full);
        const bool has_room_for_records = !has_kept_alerts();
        std::optional<std::size_t> size = size_of(file_);
        if (size == 0) encoder_.start_over();  // Someone may have emptied it.
        for (const LogEntry& entry : entries) {
            const bool is_record = entry.alert == nullptr;
            if (!is_taken(entry)) continue;
            if (!is_there || (is_record && !has_room_for_records)) {
                lose_one(is_record);
                continue;
            }
            const std::size_t start = pending_.size();
            append(entry);
            if (rotate_size_ > 0 && size && *size + start > 0 &&
                *size + pending_.size() > rotate_size_) {
                pending_.resize(start);
                flush(when_full);
                size = rotate() ? size_of(file_) : std::nullopt;
                encoder_.start_over();
                append(entry);
            }
            ends_.push_back({pending_.size(), is_record});
        }
        if (is_there) flush(when_full);
    }

    void reopen() override {
        if (has_path_ && !open_anew())
            log_error(fmt::format("cannot reopen {}: {}", name(), system_error_text()));
    }

    void check() override {
        if (follow_path() && has_kept_alerts()) flush(WhenFull::lose);
        // With no alert to write, nothing else would show that the disk has room again.
        struct statvfs disk {};
        if (fstatvfs(file_.get(), &disk) == 0 && disk.f_bavail > 0) set_fault(write_fault_, "");
    }

    std::string fault() const override {
        const std::lock_guard lock(fault_mutex_);
        const std::string& cause = open_fault_.empty() ? write_fault_ : open_fault_;
        return cause.empty() ? "" : cannot_write_alerts(name(), cause);
    }

    void finish() override {
        is_stuck_ = false;
        flush(WhenFull::lose);
        give_up_pending();
    }

private:
    struct End {
        std::size_t offset = 0;
        bool is_record = false;
    };

    void append(const LogEntry& entry) {
        entry.alert != nullptr ? encoder_.append(pending_, *entry.alert)
                               : void(pending_ += entry.line);
    }
    void lose_one(bool is_record) { is_record ? lose_records(1) : lose(1); }
    bool has_kept_alerts() const { return ends_.size() > (has_tail_ ? 1 : 0); }

    void set_fault(std::string& fault, std::string cause) {
        const std::lock_guard lock(fault_mutex_);
        fault = std::move(cause);
    }

    // Opens the log anew if its path no longer leads to the open file. If that fails, a file that
    // was only renamed stays in use. Returns false if what is written could never be read.
    bool follow_path() {
        if (!has_path_ || !file_) return true;
        if (is_at_path(file_, name()) || open_anew()) {
            if (!open_fault_.empty()) note_success();
            set_fault(open_fault_, "");
            return true;
        }
        const std::string cause = system_error_text();
        const bool is_gone = is_unlinked(file_);
        const std::string fault = fmt::format("it was {}, and cannot be made anew: {}",
                                              is_gone ? "removed" : "renamed", cause);
        note_failure(fault, WhenFull::lose);
        set_fault(open_fault_, fault);
        return !is_gone;
    }

    // On failure the old file stays in use, and errno says why.
    bool open_anew() {
        std::error_code error;
        fs::create_directories(fs::path(name()).parent_path(), error);
        errno = error.value();
        Descriptor file = error ? Descriptor() : open_to_append(name());
        if (!file) return false;
        if (!are_one_file(file, file_)) {
            give_up_pending();
            encoder_.start_over();
        }
        file_ = std::move(file);
        return true;
    }

    void give_up_pending() {
        has_tail_ = false;
        for (const End& end : ends_) lose_one(end.is_record);
        pending_.clear();
        ends_.clear();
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
        const std::size_t written = write_pending(when_full);
        is_stuck_ = written < pending_.size() && errno == EAGAIN;
        if (written == pending_.size()) {
            if (open_fault_.empty()) note_success();
            set_fault(write_fault_, "");
            has_tail_ = false;
            pending_.clear();
            return ends_.clear();
        }
        const std::string cause = is_stuck_ ? "it is not being read" : system_error_text();
        note_failure(cause, WhenFull::lose);
        if (size_of(file_)) set_fault(write_fault_, cause);
        settle_unwritten(written);
        encoder_.start_over();
    }

    // A reader that has had the start of an entry gets the rest. It may be records that hold the
    // reader up, so in a log that has those, alerts are kept for it too.
    void settle_unwritten(std::size_t written) {
        const auto unfinished = std::ranges::upper_bound(ends_, written, {}, &End::offset);
        const bool is_first = unfinished == ends_.begin();
        const std::size_t part = written - (is_first ? 0 : unfinished[-1].offset);
        has_tail_ = is_stuck_ && (part > 0 || (is_first && has_tail_));
        std::string kept;
        std::vector<End> kept_ends;
        std::size_t start = written;
        for (const auto& [end, is_record] : std::span(unfinished, ends_.end())) {
            const bool is_tail = has_tail_ && start == written;
            if (is_tail ||
                (is_stuck_ && has_records_ && !is_record && kept.size() < most_kept_for_a_reader))
                kept_ends.push_back({kept.append(pending_, start, end - start).size(), is_record});
            else
                lose_one(is_record);
            start = end;
        }
        take_back(part);
        pending_.assign(kept);
        ends_ = std::move(kept_ends);
    }

    // Returns how many bytes were written. If that is not all, errno says why.
    std::size_t write_pending(WhenFull when_full) {
        using Clock = std::chrono::steady_clock;
        auto deadline = Clock::now() + patience_with_a_reader;
        const bool is_regular = size_of(file_).has_value();
        std::size_t written = 0;
        while (written < pending_.size()) {
            const ssize_t result =
                is_regular ? ::write(file_.get(), &pending_[written], pending_.size() - written)
                           : write_to_reader(written);
            const bool may_wait = when_full == WhenFull::wait && !stop_requested();
            if (may_wait) deadline = Clock::now() + patience_with_a_reader;
            const bool is_full = result < 0 && (errno == ENOSPC || errno == EDQUOT);
            if (result > 0) {
                written += static_cast<std::size_t>(result);
            } else if (errno == EAGAIN && !is_stuck_ && Clock::now() < deadline) {
                if (!file_ && may_wait) note_failure("it is not being read", when_full);
                has_room(file_, look_for_room_every);
            } else if (is_full && is_regular && may_wait) {
                note_failure(system_error_text(), when_full);
                std::this_thread::sleep_for(look_for_room_every);
            } else {
                break;
            }
        }
        return written;
    }

    // Other processes share standard output, so it cannot be made non-blocking. But a pipe that
    // has room takes PIPE_BUF bytes at once, and those end with a record if they can.
    ssize_t write_to_reader(std::size_t from) {
        if (!file_ && has_path_) file_ = open_to_append(name());
        if (!has_room(file_)) {
            errno = file_ || has_path_ ? EAGAIN : EBADF;
            return -1;
        }
        const std::size_t most = from + (has_records_ ? sure_room(file_) : PIPE_BUF);
        const auto beyond = std::ranges::upper_bound(ends_, most, {}, &End::offset);
        const std::size_t to =
            beyond != ends_.begin() && beyond[-1].offset > from ? beyond[-1].offset : most;
        return ::write(file_.get(), &pending_[from], to - from);
    }

    void take_back(std::size_t count) {
        const auto size = size_of(file_);
        if (count > 0 && size >= count &&
            ftruncate(file_.get(), static_cast<off_t>(*size - count)) == 0)
            lseek(file_.get(), 0, SEEK_END);
    }

    Descriptor file_;  // None until a FIFO has had a reader.
    AlertEncoder encoder_;
    bool has_alerts_;
    bool has_records_;
    bool has_path_;
    bool is_terminal_;
    std::size_t rotate_size_;
    std::size_t rotate_keep_;
    bool cannot_rotate_ = false;
    bool is_stuck_ = false;  // The reader is not waited for until it has caught up.
    bool has_tail_ = false;  // The reader has had the start of the first pending record.
    std::string pending_;
    std::vector<End> ends_;  // Of the entries in it.

    mutable std::mutex fault_mutex_;  // The writer's thread alone changes the faults.
    std::string open_fault_;
    std::string write_fault_;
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
    const std::string path = fs::path(settings.directory) / log_name(format, settings);
    if (may_be_torn(path, format) && !set_aside(path))
        return fail(cannot_write_alerts(path, system_error_text()));
    Descriptor file = open_to_append(path);
    if (!file && (errno != ENXIO || !fs::is_fifo(path, error)))
        return fail(cannot_write_alerts(path, system_error_text()));
    return std::make_unique<LogFile>(path, std::move(file), format, settings);
}

}  // namespace fyke
