#include "daemon/devices/cache.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>

#include "daemon/devices/content_hash.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view partial_mark = ".partial-";
constexpr const char* hash_name = "contents.xxh128";

// The XDG Base Directory Specification has a relative path ignored.
Result<std::string> cache_path() {
    const auto is_absolute = [](const char* path) { return path != nullptr && *path == '/'; };
    if (const char* base = std::getenv("XDG_CACHE_HOME"); is_absolute(base))
        return fmt::format("{}/fyke", base);
    const char* home = std::getenv("HOME");
    if (const passwd* user = is_absolute(home) ? nullptr : getpwuid(geteuid())) home = user->pw_dir;
    if (is_absolute(home)) return fmt::format("{}/.cache/fyke", home);
    return fail("there is no folder for the cache; set XDG_CACHE_HOME");
}

// Code is loaded from it, perhaps by root, so no one else may be able to put any there.
Result<std::string> open_cache(const std::string& path) {
    std::error_code error;
    fs::create_directories(fs::path(path).parent_path(), error);
    struct stat status {};
    if ((mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) || stat(path.c_str(), &status) != 0)
        return fail(
            fmt::format("cannot make the cache {}: {}; set XDG_CACHE_HOME to another folder", path,
                        system_error_text()));
    if (status.st_uid != geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH)) != 0)
        return fail(
            fmt::format("the cache {} can be written by another user; set XDG_CACHE_HOME "
                        "to a folder of your own",
                        path));
    return path;
}

std::vector<fs::path> list_folder(const std::string& folder) {
    std::vector<fs::path> paths;
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; entry != end; entry.increment(error))
        paths.push_back(entry->path());
    std::ranges::sort(paths);
    return paths;
}

void remove_folder(const fs::path& path) {
    std::error_code ignored;
    fs::remove_all(path, ignored);
}

// Held until it is closed, or its process dies. Empty on failure.
Descriptor lock_entry(const std::string& entry, int how) {
    Descriptor file(open((entry + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
    if (file && flock(file.get(), how) == 0) return file;
    return {};
}

// What builds that were killed have left. The caller has locked `own_entry`.
void remove_abandoned(const std::string& cache, const std::string& own_entry) {
    for (const fs::path& path : list_folder(cache)) {
        const std::size_t mark = path.native().find(partial_mark, cache.size());
        if (mark == std::string::npos) continue;
        const std::string entry = path.native().substr(0, mark);
        if (entry == own_entry || lock_entry(entry, LOCK_EX | LOCK_NB)) remove_folder(path);
    }
}

std::string hash_folder(const std::string& folder) {
    std::vector<CircuitFile> files;
    for (const fs::path& path : list_folder(folder))
        if (path.filename() != hash_name)
            files.push_back({path.filename(), read_file(path).value_or("")});
    return hash_files(files).hex() + "\n";
}

Result<void> make_entry(const std::string& entry, const FillFolder& fill) {
    const auto partial = ScratchFolder::create(entry + std::string(partial_mark));
    if (!partial) return fail(partial.error());
    const std::string& folder = partial->path();
    if (auto filled = fill(folder); !filled) return filled;

    for (const fs::path& path : list_folder(folder))
        if (std::error_code error; fs::is_directory(path, error)) remove_folder(path);
    if (auto written = write_file(folder + "/" + hash_name, hash_folder(folder)); !written)
        return written;
    remove_folder(entry);
    if (std::rename(folder.c_str(), entry.c_str()) == 0) return {};
    return fail(fmt::format("cannot make {}: {}", entry, system_error_text()));
}

}  // namespace

Result<std::string> cached_folder(const std::string& name, const FillFolder& fill) {
    auto cache = cache_path().and_then(open_cache);
    if (!cache) return cache;
    std::string entry = *cache + "/" + name;

    Descriptor lock = lock_entry(entry, LOCK_EX | LOCK_NB);
    if (!lock && errno == EWOULDBLOCK) {
        log_info(fmt::format("waiting for another fyke, which has {}", entry));
        lock = lock_entry(entry, LOCK_EX);
    }
    if (!lock) return fail(fmt::format("cannot lock {}.lock: {}", entry, system_error_text()));

    if (read_file(entry + "/" + hash_name) == hash_folder(entry)) return entry;
    remove_abandoned(*cache, entry);
    return make_entry(entry, fill).map([&] { return entry; });
}

}  // namespace fyke
