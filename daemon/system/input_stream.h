// The bytes of a file or a pipe as they come, decompressed if they are gzip, zstd, xz, bzip2 or
// lz4. Plain bytes are read directly: none is copied or waited for, and the file may grow.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "daemon/system/file.h"

struct archive;
struct gzFile_s;

namespace fyke {

// The path without its .gz, .zst, .xz, .bz2 or .lz4, if it has one.
std::string_view without_compression_suffix(std::string_view path);

class InputStream {
public:
    explicit InputStream(Descriptor file);
    InputStream(InputStream&&) = delete;  // libarchive holds its address.

    // `into` has room for 8 bytes or more. Gives 0 at the end, and also on a request to stop.
    Result<std::size_t> read(std::span<char> into);

    const Descriptor& file() const { return file_; }

    // Of the file as it is stored.
    std::uint64_t bytes_read() const { return bytes_read_; }

    bool is_pipe() const { return is_pipe_; }

    // Whether it is a pipe that has nothing to give just now.
    bool may_block() const { return is_pipe_ && unread_.empty() && !is_readable(0); }

private:
    Result<std::size_t> read_first(std::span<char> into);
    Result<std::size_t> read_stored(std::span<char> into);
    Result<std::size_t> read_archive(std::span<char> into);
    Result<std::size_t> read_gzip_file(std::span<char> into);
    Result<void> open_archive(std::span<const char> start);
    std::string archive_fault() const;
    bool is_readable(int milliseconds) const;

    Descriptor file_;
    bool is_pipe_ = false;
    std::uint64_t bytes_read_ = 0;

    std::string_view compression_;
    std::vector<char> stored_;
    std::size_t stored_ahead_ = 0;  // Read to recognise the format, and not yet passed on.
    std::unique_ptr<archive, int (*)(archive*)> archive_{nullptr, nullptr};
    bool is_empty_archive_ = false;
    std::string_view unread_;  // Of the block that libarchive gave last.
    std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> gzip_file_{nullptr, nullptr};
};

}  // namespace fyke
