#include "daemon/inspect/read/log_source.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "daemon/inspect/read/decoder.h"
#include "daemon/inspect/read/log_input.h"
#include "daemon/log/format.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

struct FileFacts {
    std::pair<dev_t, ino_t> identity{};
    Time written{};
    off_t size = 0;
    bool is_regular = false;
};

// Of an open file, or of a path. All zero if there is none.
FileFacts facts_of(int file, const std::string& path = "") {
    struct stat facts {};
    if (fstatat(file, path.c_str(), &facts, AT_EMPTY_PATH) != 0) return {};
    const Duration written =
        std::chrono::seconds(facts.st_mtim.tv_sec) + Duration(facts.st_mtim.tv_nsec);
    return {{facts.st_dev, facts.st_ino}, Time(written), facts.st_size, S_ISREG(facts.st_mode)};
}

Descriptor open_to_read(const std::string& path) {
    return Descriptor(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

// The file that was rotated from `path` next after `finished` was, if there is one yet.
Descriptor open_rotated_after(const FileFacts& finished, const fs::path& path) {
    const std::string stem = path.filename().string() + '.';
    const auto files = files_by_age(path.has_parent_path() ? path.parent_path() : ".");
    bool is_past = false;
    for (const fs::path sibling : files.value_or(std::vector<std::string>{})) {
        const std::string name = sibling.filename();
        if (!name.starts_with(stem) ||
            name.find_first_not_of("0123456789", stem.size()) != name.npos)
            continue;
        const FileFacts facts = facts_of(AT_FDCWD, sibling);
        if (is_past || facts.written > finished.written)
            if (facts.identity != finished.identity) return open_to_read(sibling);
        is_past |= facts.identity == finished.identity;
    }
    return {};
}

class LogSource final : public AlertSource {
public:
    LogSource(const std::string& path, const ReadOptions& options)
        : AlertSource(options),
          path_(path),
          name_(path == "-" ? "standard input" : path),
          options_(options) {
        if (options.follows) start(open_to_read(path_));
    }

    LogSource(Descriptor file, const ReadOptions& options)
        : AlertSource(options), options_(options) {
        start(std::move(file));
    }

    bool next(LogRecord& record) override {
        if (!input_ && !has_ended()) start(open_to_read(path_));
        if (supply_ == Supply::paused) supply_ = Supply::more;
        while (!has_ended()) {
            const std::string_view bytes = input_->bytes();
            const LogPiece piece =
                bytes.empty() ? LogPiece{} : decoder_->take(bytes, supply_, record);
            if (piece.kind == LogPiece::Kind::damaged) report(place(), piece.cause);
            pass(bytes.substr(0, piece.length));
            if (piece.kind == LogPiece::Kind::alert) return true;
            if (piece.kind != LogPiece::Kind::incomplete) continue;
            if (supply_ == Supply::paused) return false;
            supply_ == Supply::ended ? move_on() : read_more();
        }
        return false;
    }

    bool read_rest(LogRecord& record) override { return decoder_->read_rest(record); }

private:
    void start(Descriptor file) {
        if (!file) {
            report(name_, system_error_text());
            return end();
        }
        const FileFacts facts = facts_of(file.get());
        is_regular_ = facts.is_regular;
        decoder_.emplace(options_, is_regular_ ? facts.written : std::chrono::system_clock::now());
        input_.emplace(std::move(file));
        supply_ = Supply::more;
        line_ = 1;
        offset_ = 0;
    }

    std::string place() const {
        const auto format = decoder_->format();
        return format && is_binary(*format) ? fmt::format("{}: byte {}", name_, offset_)
                                            : fmt::format("{}:{}", name_, line_);
    }

    void pass(std::string_view record) {
        offset_ += record.size();
        input_->drop(record.size());
        for (std::size_t at = 0; (at = record.find('\n', at)) != record.npos; ++at) ++line_;
    }

    // A writer has done with a log before it makes the next, so that is looked for first.
    void read_more() {
        pollfd readable{.fd = input_->file().get(), .events = POLLIN, .revents = 0};
        if (options_.follows && poll(&readable, 1, 0) == 0) {
            supply_ = Supply::paused;
            return;
        }
        const bool follows_path = options_.follows && is_regular_ && path_ != "-";
        const bool is_replaced = follows_path && has_been_replaced();
        const auto has_more = input_->read_more();
        if (!has_more) report(place(), has_more.error());
        const bool may_grow = has_more && follows_path && !is_replaced;
        supply_ = has_more == true ? Supply::more : may_grow ? Supply::paused : Supply::ended;
        is_replaced_ = has_more && is_replaced;
        if (supply_ == Supply::paused) decoder_->set_written(std::chrono::system_clock::now());
    }

    // logrotate makes the new file before the writer hears of it, so an empty one does not count,
    // unless it is this one that has been emptied.
    bool has_been_replaced() const {
        const int file = input_->file().get();
        const FileFacts now = facts_of(AT_FDCWD, path_);
        return now.identity == facts_of(file).identity ? now.size < lseek(file, 0, SEEK_CUR)
                                                       : now.size > 0;
    }

    void move_on() {
        if (!is_replaced_) {
            input_.reset();
            decoder_.reset();
            return end();
        }
        const FileFacts finished = facts_of(input_->file().get());
        Descriptor newest = open_to_read(path_);
        const bool was_emptied = facts_of(newest.get()).identity == finished.identity;
        Descriptor between = was_emptied ? Descriptor() : open_rotated_after(finished, path_);
        if (between || newest)
            start(std::move(between ? between : newest));
        else
            supply_ = Supply::paused;
    }

    std::string path_;
    std::string name_;
    ReadOptions options_;
    std::optional<LogInput> input_;
    std::optional<LogDecoder> decoder_;
    Supply supply_ = Supply::more;
    bool is_regular_ = false;
    bool is_replaced_ = false;
    std::uint64_t line_ = 1;
    std::uint64_t offset_ = 0;
};

}  // namespace

std::unique_ptr<AlertSource> open_log(const std::string& path, const ReadOptions& options) {
    return std::make_unique<LogSource>(path, options);
}

std::unique_ptr<AlertSource> open_log(Descriptor file, const ReadOptions& options) {
    return std::make_unique<LogSource>(std::move(file), options);
}

// EVE is read on, so that `options` may notice its other records.
std::optional<AlertFormat> format_of_log(const std::string& path, const ReadOptions& options) {
    LogInput input(open_to_read(path));
    LogDecoder decoder(options, std::chrono::system_clock::now());
    LoggedAlert alert;
    for (int reads = 0; reads < 3; ++reads)
        if (input.read_more() != true) break;
    while (!input.bytes().empty()) {
        const LogPiece piece = decoder.take(input.bytes(), Supply::ended, alert);
        const bool is_eve = decoder.format() == AlertFormat::eve;
        if (piece.kind == LogPiece::Kind::alert && !is_eve) return decoder.format();
        input.drop(piece.length);
    }
    return decoder.format() == AlertFormat::eve ? decoder.format() : std::nullopt;
}

Result<std::vector<std::string>> files_by_age(const std::string& folder) {
    std::vector<std::tuple<bool, Time, std::string>> found;
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; entry != end; entry.increment(error)) {
        const std::string path = entry->path();
        const bool is_live =
            !is_digit(as_bytes(path).back()) && without_compression_suffix(path) == path;
        if (const FileFacts facts = facts_of(AT_FDCWD, path); facts.is_regular)
            found.emplace_back(is_live, facts.written, path);
    }
    if (error) return fail(fmt::format("cannot read {}: {}", folder, error.message()));
    std::ranges::sort(found);
    std::vector<std::string> paths;
    for (auto& file : found) paths.push_back(std::move(std::get<std::string>(file)));
    return paths;
}

}  // namespace fyke
