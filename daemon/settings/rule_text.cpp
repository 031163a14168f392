#include "daemon/settings/rule_text.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "daemon/settings/archive.h"
#include "daemon/system/file.h"

namespace fyke {
namespace {

// As it is, if it is not valid UTF-16.
std::string from_utf16(std::string bytes) {
    if (!bytes.starts_with("\xFF\xFE") && !bytes.starts_with("\xFE\xFF")) return bytes;
    std::string text(bytes.size() / 2 * 3, '\0');
    char* in = bytes.data();
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size();
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    text.resize(text.size() - out_left);
    return in_left == 0 ? text : bytes;
}

}  // namespace

Result<SourceFile> RuleTextReader::read(const std::string& path) {
    if (excess_) return fail(*excess_);
    const auto error = [&](const std::string& cause) {
        return fmt::format("cannot read {}: {}", path, cause);
    };
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat status {};
    if (!file || fstat(file.get(), &status) != 0) return fail(error(system_error_text()));
    FilesRead::note(file);
    const auto said_size = static_cast<std::size_t>(status.st_size);

    std::string bytes;
    std::array<char, 65536> chunk;
    for (Result<void> fits = budget_.begin_file(said_size); true;) {
        if (!fits) return fail(*(excess_ = error(fits.error())));
        const ssize_t size = ::read(file.get(), chunk.data(), chunk.size());
        if (size < 0) return fail(error(system_error_text()));
        if (size == 0) return SourceFile{path, from_utf16(std::move(bytes))};
        const std::string_view part(chunk.data(), static_cast<std::size_t>(size));
        if (bytes.size() > rule_limit::statement_bytes && bytes.capacity() < said_size)
            bytes.reserve(said_size);
        bytes += part;
        // What an archive holds is counted as it is unpacked.
        fits = is_archive(bytes) ? budget_.begin_file(bytes.size()) : budget_.take(part);
    }
}

}  // namespace fyke
