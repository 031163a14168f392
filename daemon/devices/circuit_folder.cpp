#include "daemon/devices/circuit_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "daemon/devices/content_hash.h"
#include "daemon/devices/design.h"
#include "daemon/system/file.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

constexpr const char* checksums_name = "fyke.xxh128";  // As `xxh128sum` prints them.

using Checksums = std::map<std::string, std::string>;  // By file name.

// None if it is anything but a regular file.
std::optional<std::string> text_at(const fs::path& path) {
    std::error_code error;
    if (!fs::is_regular_file(fs::symlink_status(path, error))) return std::nullopt;
    auto text = read_file(path);
    return text ? std::optional(std::move(*text)) : std::nullopt;
}

bool is_taken(const fs::path& path) {
    std::error_code error;
    return fs::exists(fs::symlink_status(path, error));
}

// A circuit's folder that has no checksums is known by its manifest. Its generated files count as
// fyke's. A board's project does not, since people edit that.
Checksums checksums_by_manifest(const fs::path& folder) {
    const std::string manifest = text_at(folder / "manifest.json").value_or("");
    const auto lines = split(manifest, "\n");
    if (lines.size() < 4 || !lines[1].starts_with(R"("format":)") ||
        !lines[2].starts_with(R"("architecture":)") || !lines[3].starts_with(R"("rtl":)"))
        return {};
    const std::string list = text_at(folder / "bench.f").value_or("") +
                             "\nmanifest.json\nfiles.f\nsimulation.f\nbench.f\nbench.txt";
    const auto listed = split(list, "\n");
    Checksums sums;
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; entry != end; entry.increment(error))
        if (const std::string name = entry->path().filename();
            std::ranges::count(listed, name) > 0 ||
            (name.starts_with("fyke_") && name.ends_with(".hex")))
            sums[name] = hash_content(text_at(entry->path()).value_or("")).hex();
    return sums;
}

// None if the file of checksums is someone else's.
std::optional<Checksums> read_checksums(const fs::path& folder) {
    if (!is_taken(folder / checksums_name)) return checksums_by_manifest(folder);
    const auto text = text_at(folder / checksums_name);
    if (!text) return std::nullopt;
    Checksums sums;
    for (const std::string_view line : split(*text, "\n")) {
        const auto words = split(line, " ");
        if (words.size() != 2 || words[0].size() != ContentHash().hex().size()) return std::nullopt;
        sums.emplace(words[1], words[0]);
    }
    return sums;
}

bool may_replace(const fs::path& folder, const CircuitFile& file, const Checksums& sums) {
    if (!is_taken(folder / file.name)) return true;
    const auto text = text_at(folder / file.name);
    return text && (*text == file.text ||
                    (sums.contains(file.name) && sums.at(file.name) == hash_content(*text).hex()));
}

std::string in_the_way(const fs::path& path) {
    return fmt::format(
        "will not replace {}, which fyke did not write or which was edited; move it away, or name "
        "another folder with -o",
        path.native());
}

// All are written before any takes its place.
Result<void> replace_together(std::span<const CircuitFile> files, const fs::path& folder) {
    std::error_code error;
    fs::create_directories(folder, error);
    if (error) return fail(fmt::format("cannot write {}: {}", folder.native(), error.message()));
    const auto scratch = ScratchFolder::create(folder / ".fyke-");
    if (!scratch) return fail(scratch.error());
    if (auto written = write_files(files, scratch->path()); !written) return written;
    for (const CircuitFile& file : files) {
        const fs::path path = folder / file.name;
        fs::rename(fs::path(scratch->path()) / file.name, path, error);
        if (error) return fail(fmt::format("cannot write {}: {}", path.native(), error.message()));
    }
    return {};
}

}  // namespace

Result<void> save_circuit(std::span<const CircuitFile> files, const std::string& folder) {
    auto sums = read_checksums(folder);
    if (!sums) return fail(in_the_way(fs::path(folder) / checksums_name));
    for (const CircuitFile& file : files)
        if (!may_replace(folder, file, *sums))
            return fail(in_the_way(fs::path(folder) / file.name));

    // Files of earlier circuits stay listed, since a later one may have their names again.
    std::erase_if(*sums, [&](const auto& sum) { return !is_taken(fs::path(folder) / sum.first); });
    for (const CircuitFile& file : files) (*sums)[file.name] = hash_content(file.text).hex();
    std::vector<CircuitFile> all(files.begin(), files.end());
    all.push_back({checksums_name, ""});
    for (const auto& [name, sum] : *sums) all.back().text += fmt::format("{}  {}\n", sum, name);
    return replace_together(all, folder);
}

}  // namespace fyke
