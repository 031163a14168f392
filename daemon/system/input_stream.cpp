#include "daemon/system/input_stream.h"

#include <archive.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>

#include "daemon/system/signals.h"

namespace fyke {
namespace {

constexpr std::size_t stored_read_size = 64 << 10;

struct Compression {
    std::string_view magic;
    std::string_view name;
};

constexpr Compression compressions[] = {{"\x1f\x8b", "gzip"},    {"\x28\xb5\x2f\xfd", "zstd"},
                                        {"P*M\x18", "zstd"},  // As pzstd begins.
                                        {"\xfd\x37zXZ", "xz"},   {"BZh", "bzip2"},
                                        {"\x04\x22M\x18", "lz4"}};

// Null unless `start` begins with a magic number, or is the beginning of one.
const Compression* compression_of(std::string_view start) {
    const auto* found = std::ranges::find_if(compressions, [&](const Compression& each) {
        return start.starts_with(each.magic) || each.magic.starts_with(start);
    });
    return found == std::end(compressions) ? nullptr : found;
}

}  // namespace

std::string_view without_compression_suffix(std::string_view path) {
    for (const std::string_view suffix : {".gz", ".zst", ".xz", ".bz2", ".lz4"})
        if (path.ends_with(suffix)) return path.substr(0, path.size() - suffix.size());
    return path;
}

InputStream::InputStream(Descriptor file) : file_(std::move(file)) {
    struct stat status {};
    is_pipe_ = fstat(file_.get(), &status) == 0 && !S_ISREG(status.st_mode);
}

Result<std::size_t> InputStream::read(std::span<char> into) {
    if (archive_) return read_archive(into);
    if (gzip_file_) return read_gzip_file(into);
    return bytes_read_ == 0 ? read_first(into) : read_stored(into);
}

Result<std::size_t> InputStream::read_first(std::span<char> into) {
    std::size_t size = 0;
    const Compression* compression = nullptr;
    while (compression == nullptr || size < compression->magic.size()) {
        auto more = read_stored(into.subspan(size));
        if (!more) return more;
        size += *more;
        compression = compression_of({into.data(), size});
        if (*more == 0 || compression == nullptr) return size;
    }
    compression_ = compression->name;
    if (compression_ != "gzip" || is_pipe_)
        return open_archive(into.first(size)).and_then([&] { return read_archive(into); });

    // libarchive neither verifies gzip's checksum nor gives the last 64 KiB before a cut. zlib
    // does both, but must be given the file from its start.
    lseek(file_.get(), -static_cast<off_t>(size), SEEK_CUR);
    gzip_file_ = {gzdopen(fcntl(file_.get(), F_DUPFD_CLOEXEC, 0), "r"), gzclose};
    if (!gzip_file_) return fail(system_error_text());
    return read_gzip_file(into);
}

Result<std::size_t> InputStream::read_stored(std::span<char> into) {
    constexpr int signal_check_ms = 100;
    while (is_pipe_ && !is_readable(signal_check_ms))
        if (stop_requested()) return 0;
    const ssize_t size = ::read(file_.get(), into.data(), into.size());
    if (size < 0) return fail(system_error_text());
    bytes_read_ += static_cast<std::size_t>(size);
    return static_cast<std::size_t>(size);
}

Result<void> InputStream::open_archive(std::span<const char> start) {
    stored_.assign(start.begin(), start.end());
    stored_.resize(std::max(start.size(), stored_read_size));
    stored_ahead_ = start.size();
    const auto supply = [](archive* reader, void* stream, const void** bytes) -> la_ssize_t {
        InputStream& self = *static_cast<InputStream*>(stream);
        *bytes = self.stored_.data();
        if (self.stored_ahead_ > 0)
            return static_cast<la_ssize_t>(std::exchange(self.stored_ahead_, 0));
        const auto size = self.read_stored(self.stored_);
        if (size) return static_cast<la_ssize_t>(*size);
        archive_set_error(reader, EIO, "%s", size.error().c_str());
        return ARCHIVE_FATAL;
    };

    archive_ = {archive_read_new(), archive_read_free};
    for (const auto support : {archive_read_support_filter_gzip, archive_read_support_filter_zstd,
                               archive_read_support_filter_xz, archive_read_support_filter_bzip2,
                               archive_read_support_filter_lz4, archive_read_support_format_raw,
                               archive_read_support_format_empty})
        support(archive_.get());
    archive_entry* entry = nullptr;
    int status = archive_read_open(archive_.get(), this, nullptr, supply, nullptr);
    if (status == ARCHIVE_OK) status = archive_read_next_header(archive_.get(), &entry);
    is_empty_archive_ = status == ARCHIVE_EOF;
    // Without a filter, the raw format would pass the stored bytes on.
    if (status < ARCHIVE_WARN || archive_filter_code(archive_.get(), 0) == ARCHIVE_FILTER_NONE)
        return fail(archive_fault());
    return {};
}

Result<std::size_t> InputStream::read_archive(std::span<char> into) {
    if (is_empty_archive_) return 0;
    if (unread_.empty()) {
        // Unlike archive_read_data(), this loses nothing that came before an error.
        const void* block = nullptr;
        std::size_t size = 0;
        la_int64_t offset = 0;
        if (archive_read_data_block(archive_.get(), &block, &size, &offset) < ARCHIVE_WARN)
            return fail(archive_fault());
        unread_ = {static_cast<const char*>(block), size};
    }
    const std::size_t size = unread_.copy(into.data(), into.size());
    unread_.remove_prefix(size);
    return size;
}

std::string InputStream::archive_fault() const {
    const char* cause = archive_error_string(archive_.get());
    return fmt::format("the {} data is damaged or cut short{}{}", compression_, cause ? ": " : "",
                       cause ? cause : "");
}

Result<std::size_t> InputStream::read_gzip_file(std::span<char> into) {
    const int size = gzread(gzip_file_.get(), into.data(), static_cast<unsigned>(into.size()));
    bytes_read_ = static_cast<std::uint64_t>(gzoffset(gzip_file_.get()));
    int status = Z_OK;
    gzerror(gzip_file_.get(), &status);
    if (size > 0 || status == Z_OK) return static_cast<std::size_t>(size);
    if (status == Z_ERRNO) return fail(system_error_text());
    return fail(status == Z_BUF_ERROR ? "the gzip data is cut short" : "the gzip data is damaged");
}

bool InputStream::is_readable(int milliseconds) const {
    pollfd readable{.fd = file_.get(), .events = POLLIN, .revents = 0};
    return poll(&readable, 1, milliseconds) > 0;
}

}  // namespace fyke
