#include "daemon/system/file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

namespace fyke {
namespace {

thread_local FilesRead* files_read = nullptr;

}  // namespace

Descriptor::~Descriptor() {
    if (number_ >= 0) close(number_);
}

std::string system_error_text() { return std::generic_category().message(errno); }

bool read_to_end(const Descriptor& file, std::string& text) {
    FilesRead::note(file);
    std::array<char, 65536> chunk;
    while (true) {
        const ssize_t size = read(file.get(), chunk.data(), chunk.size());
        if (size <= 0) return size == 0;
        text.append(chunk.data(), static_cast<std::size_t>(size));
    }
}

Result<std::string> read_file(const std::string& path) {
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    std::string text;
    if (file && read_to_end(file, text)) return text;
    return fail(fmt::format("cannot read {}: {}", path, system_error_text()));
}

FilesRead::FilesRead() { files_read = this; }

FilesRead::~FilesRead() { files_read = nullptr; }

void FilesRead::note(const Descriptor& file) {
    struct stat status {};
    if (files_read != nullptr && fstat(file.get(), &status) == 0)
        files_read->files_.emplace(status.st_dev, status.st_ino);
}

bool FilesRead::has(const std::string& path) const {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 && files_.contains({status.st_dev, status.st_ino});
}

Result<void> write_file(const std::string& path, std::string_view text) {
    std::error_code error;
    if (const auto folder = std::filesystem::path(path).parent_path(); !folder.empty())
        std::filesystem::create_directories(folder, error);
    if (error) return fail(fmt::format("cannot write {}: {}", path, error.message()));

    const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
    while (file) {
        if (text.empty()) return {};
        const ssize_t size = write(file.get(), text.data(), text.size());
        if (size < 0) break;
        text.remove_prefix(static_cast<std::size_t>(size));
    }
    return fail(fmt::format("cannot write {}: {}", path, system_error_text()));
}

Result<ScratchFolder> ScratchFolder::create(const std::string& prefix) {
    std::string path = prefix + "XXXXXX";
    if (mkdtemp(path.data()) != nullptr) return ScratchFolder(path);
    return fail(fmt::format("cannot make the folder {}XXXXXX: {}", prefix, system_error_text()));
}

ScratchFolder::~ScratchFolder() {
    std::error_code ignored;
    if (!path_.empty()) std::filesystem::remove_all(path_, ignored);
}

std::string path_beside(const std::string& holder, const std::string& path) {
    if (path.starts_with('/')) return path;
    return holder.substr(0, holder.rfind('/') + 1) + path;
}

}  // namespace fyke
