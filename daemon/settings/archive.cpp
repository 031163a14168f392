#include "daemon/settings/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include <filesystem>
#include <memory>

namespace fyke {
namespace {

constexpr std::int64_t mebibyte = 1 << 20;
constexpr std::int64_t most_text = 512 * mebibyte;
constexpr std::int64_t most_unpacked =
    4096 * mebibyte;  // With the shared objects, which are skipped.
constexpr std::size_t most_entries = 200'000;

std::string damage(archive* reader) {
    const char* cause = archive_error_string(reader);
    return fmt::format("it is damaged, or not a tar file ({})", cause ? cause : "it ends early");
}

Result<std::string> path_of(archive_entry* entry) {
    const char* name = archive_entry_pathname(entry);
    const auto path = std::filesystem::path(name ? name : "").lexically_normal();
    if (path.is_absolute() || path.string().starts_with("../"))
        return fail(fmt::format("its file {} lies outside it", path.string()));
    return path.string();
}

}  // namespace

bool is_archive(std::string_view bytes) {
    constexpr std::size_t tar_magic_at = 257;
    return bytes.starts_with("\x1f\x8b") ||
           (bytes.size() > tar_magic_at && bytes.substr(tar_magic_at).starts_with("ustar") &&
            bytes[tar_magic_at - 1] == '\0');
}

Result<ArchiveFiles> unpack_archive(std::string_view bytes) {
    const std::unique_ptr<archive, int (*)(archive*)> owner(archive_read_new(), archive_read_free);
    archive* reader = owner.get();
    archive_read_support_filter_gzip(reader);
    archive_read_support_format_tar(reader);
    if (archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK)
        return fail(damage(reader));

    ArchiveFiles files;
    std::int64_t text_left = most_text;
    for (std::size_t count = 0; count <= most_entries; ++count) {
        archive_entry* entry = nullptr;
        const int status = archive_read_next_header(reader, &entry);
        if (status == ARCHIVE_EOF) return files;
        if (status != ARCHIVE_OK && status != ARCHIVE_WARN) return fail(damage(reader));
        const std::int64_t size = archive_entry_size(entry);
        if (size > most_unpacked - archive_filter_bytes(reader, 0)) break;
        const auto path = path_of(entry);
        if (!path) return fail(path.error());
        if (archive_entry_filetype(entry) != AE_IFREG || path->ends_with(".so")) continue;
        if (size < 0 || size > text_left) break;
        text_left -= size;
        std::string& text = files[*path] = std::string(static_cast<std::size_t>(size), '\0');
        if (archive_read_data(reader, text.data(), text.size()) != size)
            return fail(damage(reader));
    }
    return fail(fmt::format("it unpacks to more than {} MiB of text, {} MiB in all, or {} files",
                            most_text / mebibyte, most_unpacked / mebibyte, most_entries));
}

}  // namespace fyke
