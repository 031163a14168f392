#include "daemon/system/file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>

namespace fyke {

Descriptor::~Descriptor() {
    if (number_ >= 0) close(number_);
}

std::string system_error_text() { return std::generic_category().message(errno); }

Result<std::string> read_file(const std::string& path) {
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    std::string text;
    std::array<char, 65536> chunk;
    while (file) {
        const ssize_t size = read(file.get(), chunk.data(), chunk.size());
        if (size == 0) return text;
        if (size < 0) break;
        text.append(chunk.data(), static_cast<std::size_t>(size));
    }
    return fail(fmt::format("cannot read {}: {}", path, system_error_text()));
}

std::string path_beside(const std::string& holder, const std::string& path) {
    if (path.starts_with('/')) return path;
    return holder.substr(0, holder.rfind('/') + 1) + path;
}

}  // namespace fyke
