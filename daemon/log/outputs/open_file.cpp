#include "daemon/log/outputs/open_file.h"

#include <sys/stat.h>

namespace fyke {
namespace {

bool has_inode_of(const Descriptor& file, const struct stat& other) {
    struct stat facts {};
    return fstat(file.get(), &facts) == 0 && facts.st_dev == other.st_dev &&
           facts.st_ino == other.st_ino;
}

}  // namespace

bool are_one_file(const Descriptor& one, const Descriptor& other) {
    struct stat facts {};
    return fstat(other.get(), &facts) == 0 && has_inode_of(one, facts);
}

bool is_at_path(const Descriptor& file, const std::string& path) {
    struct stat facts {};
    return stat(path.c_str(), &facts) == 0 && has_inode_of(file, facts);
}

bool is_unlinked(const Descriptor& file) {
    struct stat facts {};
    return fstat(file.get(), &facts) != 0 || facts.st_nlink == 0;
}

std::optional<std::size_t> size_of(const Descriptor& file) {
    struct stat facts {};
    if (fstat(file.get(), &facts) != 0 || !S_ISREG(facts.st_mode)) return std::nullopt;
    return static_cast<std::size_t>(facts.st_size);
}

}  // namespace fyke
