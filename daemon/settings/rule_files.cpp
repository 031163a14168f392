#include "daemon/settings/rule_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "daemon/system/file.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

Result<std::vector<std::string>> files_at(const std::string& path) {
    std::error_code error;
    if (!fs::is_directory(path, error)) return std::vector{path};

    std::set<std::string> rules;
    for (fs::directory_iterator entry(path, error), end; entry != end; entry.increment(error)) {
        const std::string name = entry->path().filename();
        if (name.ends_with(".rules") && !name.starts_with('.')) rules.insert(entry->path());
    }
    if (error) return fail(fmt::format("cannot read {}: {}", path, error.message()));
    if (rules.empty()) return fail(fmt::format("the folder {} holds no *.rules file", path));

    std::vector<std::string> files;
    for (const char* name : {"classification.config", "reference.config", "threshold.conf"})
        if (const auto file = fs::path(path) / name; fs::exists(file, error)) files.push_back(file);
    files.insert(files.end(), rules.begin(), rules.end());
    return files;
}

Result<SourceFile> read_source(const std::string& path) {
    return read_file(path).map([&](std::string text) { return SourceFile{path, std::move(text)}; });
}

// As Snort does: beside the including file, or else from the working directory.
Result<SourceFile> read_include(const std::string& including, const std::string& path) {
    const std::string beside = fs::path(path_beside(including, path)).lexically_normal();
    std::error_code error;
    return read_source(!fs::exists(beside, error) && fs::exists(path, error) ? path : beside);
}

}  // namespace

Result<LoadedRules, Diagnostic> load_rule_files(const Settings& settings,
                                                std::span<const std::string> rule_texts) {
    std::vector<SourceFile> sources;
    for (const std::string& path : settings.rule_paths) {
        const auto files = files_at(path);
        if (!files) return fail(Diagnostic{.message = files.error()});
        for (const std::string& file : *files) {
            auto source = read_source(file);
            if (!source) return fail(Diagnostic{.message = source.error()});
            sources.push_back(std::move(*source));
        }
    }
    for (const std::string& text : rule_texts) sources.push_back({"--rule", text});
    return load_rules(sources, settings.variables, read_include);
}

}  // namespace fyke
