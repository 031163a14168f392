#include "daemon/inspect/read/source.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "daemon/inspect/read/log_source.h"
#include "daemon/inspect/read/redis_source.h"
#include "daemon/log/format.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

constexpr std::uint64_t most_damage_shown = 10;

// So that a log which is still empty is followed, and one that is damaged is reported.
std::optional<AlertFormat> format_by_name(const std::filesystem::path& path) {
    using enum AlertFormat;
    for (const AlertFormat format : {fast, full, csv, json, eve, unified2, pcapng})
        if (path.filename().string().starts_with(log_file_name(format))) return format;
    return std::nullopt;
}

Result<AlertSources> open_folder(const std::string& folder, const ReadOptions& options) {
    using enum AlertFormat;
    const auto paths = files_by_age(folder);
    if (!paths) return fail(paths.error());
    std::map<AlertFormat, std::vector<std::string>> logs;
    std::set<AlertFormat> with_alerts;
    bool has_records = !options.types.has("alert");
    ReadOptions first_look = options;
    first_look.is_silent = false;  // So that every line is parsed.
    first_look.notice_record = [&](auto /*type*/, auto /*line*/) { has_records = true; };
    for (const std::string& path : *paths) {
        const auto found = format_of_log(path, first_look);
        if (found) with_alerts.insert(*found);
        if (const auto format = found ? found : format_by_name(path)) logs[*format].push_back(path);
    }

    for (const AlertFormat format :
         {has_records ? eve : json, json, eve, fast, full, pcapng, unified2, csv, syslog}) {
        if (with_alerts.empty() ? !logs.contains(format) : !with_alerts.contains(format)) continue;
        std::ranges::stable_partition(logs[format], [&](const std::filesystem::path& path) {
            return path.filename() != log_file_name(format);
        });
        if (logs.size() > 1 && !options.is_silent)
            log_info(
                fmt::format("{} holds several formats; reading {}", folder, format_name(format)));
        AlertSources sources;
        for (const std::string& path : logs[format]) {
            ReadOptions own = options;
            own.follows &= &path == &logs[format].back();
            sources.push_back(open_log(path, own));
        }
        return sources;
    }
    return fail(fmt::format("{} holds no alert log", folder));
}

}  // namespace

void AlertSource::report(std::string_view place, std::string_view cause) {
    if (++damaged_ <= most_damage_shown && !is_silent_)
        log_warning(fmt::format("{}: {}", place, cause));
}

bool AlertSource::finish() const {
    if (damaged_ > most_damage_shown)
        log_warning(fmt::format("{} more records could not be read", damaged_ - most_damage_shown));
    return damaged_ > 0;
}

Result<AlertSources> open_sources(const std::string& name, const ReadOptions& options) {
    std::error_code error;
    if (name.starts_with("redis") && name.find("://") != std::string::npos)
        return open_redis_sources(name, options);
    if (name != "-" && std::filesystem::is_directory(name, error))
        return open_folder(name, options);
    if (name != "-" && access(name.c_str(), R_OK) != 0)
        return fail(fmt::format("cannot read {}: {}", name, system_error_text()));
    AlertSources sources;
    sources.push_back(open_log(name, options));
    return sources;
}

bool is_log_of(const std::string& name, const std::string& path, const ReadOptions& options) {
    const auto is_it = [&](const std::string& file) {
        std::error_code error;
        return std::filesystem::equivalent(file, path, error);
    };
    if (is_it(name == "-" ? "/dev/stdin" : name)) return true;
    return std::ranges::any_of(
        files_by_age(name).value_or(std::vector<std::string>{}), [&](const std::string& file) {
            return is_it(file) && (format_by_name(file) || format_of_log(file, options));
        });
}

}  // namespace fyke
