#include "daemon/settings/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include <array>
#include <climits>
#include <filesystem>
#include <memory>

namespace fyke {
namespace {

constexpr std::int64_t mebibyte = 1 << 20;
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
    if (path.native().size() > PATH_MAX) return fail("the path of one of its files is too long");
    return path.string();
}

// A piece at a time, so that a bomb is given up at its first excess.
Result<std::string> read_member(archive* reader, std::size_t size, TextBudget& budget) {
    std::string text;
    std::array<char, 65536> chunk;
    for (Result<void> fits = budget.begin_file(size); true;) {
        if (!fits) return fail(fits.error());
        const la_ssize_t length = archive_read_data(reader, chunk.data(), chunk.size());
        if (length < 0 || (length == 0 && text.size() != size)) return fail(damage(reader));
        if (length == 0) return text;
        const std::string_view part(chunk.data(), static_cast<std::size_t>(length));
        if (text.size() > rule_limit::statement_bytes && text.capacity() < size) text.reserve(size);
        text += part;
        fits = budget.take(part);
    }
}

}  // namespace

bool is_archive(std::string_view bytes) {
    constexpr std::size_t tar_magic_at = 257;
    return bytes.starts_with("\x1f\x8b") ||
           (bytes.size() > tar_magic_at && bytes.substr(tar_magic_at).starts_with("ustar") &&
            bytes[tar_magic_at - 1] == '\0');
}

Result<ArchiveFiles> unpack_archive(std::string_view bytes, TextBudget& budget) {
    const std::unique_ptr<archive, int (*)(archive*)> owner(archive_read_new(), archive_read_free);
    archive* reader = owner.get();
    archive_read_support_filter_gzip(reader);
    archive_read_support_format_tar(reader);
    if (archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK)
        return fail(damage(reader));

    ArchiveFiles files;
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
        auto text = read_member(reader, static_cast<std::size_t>(size), budget);
        if (!text) return fail(fmt::format("at {}, {}", *path, text.error()));
        files[*path] = std::move(*text);
    }
    return fail(fmt::format("it unpacks to more than {} MiB or {} files, which is the limit",
                            most_unpacked / mebibyte, most_entries));
}

}  // namespace fyke
