#include "daemon/system/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>

namespace fyke {
namespace {

constexpr mode_t log_permissions = 0640;

std::string cannot_write_to(const std::string& path) {
    return fmt::format("cannot write {}: {}", path, system_error_text());
}

// Unlike canonical(), this also follows a link to a file that does not exist yet.
std::filesystem::path past_links(std::filesystem::path path) {
    constexpr int most_links = 40;  // As in Linux.
    std::error_code error;
    for (int count = 0; count < most_links && is_symlink(path, error); ++count)
        path = path.parent_path() / read_symlink(path, error);
    return path;
}

}  // namespace

Result<OutputFile> OutputFile::create(const std::string& path) {
    OutputFile output;
    output.path_ = path;
    const std::filesystem::path target = past_links(path);
    struct stat old {};
    const bool exists = stat(path.c_str(), &old) == 0;
    if (path == "-") {
        output.file_ = Descriptor(dup(STDOUT_FILENO));
    } else if (exists && !(S_ISREG(old.st_mode) && is_same_file(path, target))) {
        output.file_ = Descriptor(open(path.c_str(), O_WRONLY | O_CLOEXEC));
    } else if (exists ? access(path.c_str(), W_OK) == 0 : errno == ENOENT && !path.empty()) {
        const std::string temporary =
            target.parent_path() /
            fmt::format("{}.{:08x}.part", target.filename().string().substr(0, 200), arc4random());
        // A file that was more private than a log stays so.
        const mode_t mode = exists ? log_permissions & old.st_mode : log_permissions;
        output.file_ =
            Descriptor(open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
        if (!output.file_) return fail(cannot_write_to(path));
        output.temporary_ = temporary;
        output.target_ = target;
    }
    if (!output.file_) return fail(cannot_write_to(path));
    return output;
}

OutputFile::~OutputFile() {
    if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::swap(OutputFile& other) noexcept {
    path_.swap(other.path_);
    target_.swap(other.target_);
    temporary_.swap(other.temporary_);
    std::swap(file_, other.file_);
}

Result<void> OutputFile::write(std::string_view bytes) const {
    while (!bytes.empty()) {
        const ssize_t size = ::write(file_.get(), bytes.data(), bytes.size());
        if (size < 0) return fail(cannot_write_to(path_));
        bytes.remove_prefix(static_cast<std::size_t>(size));
    }
    return {};
}

Result<void> OutputFile::commit() {
    if (temporary_.empty()) return {};
    if (fsync(file_.get()) != 0 || std::rename(temporary_.c_str(), target_.c_str()) != 0)
        return fail(cannot_write_to(path_));
    temporary_.clear();
    return {};
}

Result<void> replace_file(const std::string& path, std::string_view text) {
    auto output = OutputFile::create(path);
    if (!output) return fail(output.error());
    return output->write(text).and_then([&] { return output->commit(); });
}

bool is_same_file(const std::string& one, const std::string& other) {
    struct stat first {};
    struct stat second {};
    const bool exists = stat(one.c_str(), &first) == 0;
    if (exists != (stat(other.c_str(), &second) == 0)) return false;
    if (exists) return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
    std::error_code error;
    const auto place = [&](const std::string& path) {
        return weakly_canonical(absolute(past_links(path), error), error);
    };
    return place(one) == place(other) && !error;
}

}  // namespace fyke
