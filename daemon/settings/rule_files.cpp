#include "daemon/settings/rule_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <new>
#include <ranges>
#include <set>

#include "daemon/settings/archive.h"
#include "daemon/settings/list_reader.h"
#include "daemon/settings/rule_text.h"
#include "daemon/settings/suricata_yaml.h"
#include "daemon/settings/yaml.h"
#include "daemon/system/file.h"
#include "engine/rule/anomaly_rules.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

bool is_configuration(const fs::path& path) {
    return path.filename() == "snort.conf" || path.filename() == "snort.lua";
}

// Of the files in a rule set, those to load, in the order to load them.
Result<std::vector<std::string>> choose_files(const std::string& set,
                                              std::vector<std::string> names,
                                              std::vector<Diagnostic>& notes) {
    std::erase_if(names, [](const std::string& name) {
        return name.starts_with('.') || name.find("/.") != std::string::npos;
    });
    std::ranges::sort(names);
    std::vector<std::string> chosen;
    for (const char* wanted : {"classification.config", "reference.config", "threshold.conf"})
        for (const std::string& name : names)
            if (fs::path(name).filename() == wanted) chosen.push_back(name);
    for (const std::string& name : names | std::views::filter(is_configuration))
        notes.push_back({.severity = Severity::note,
                         .message = fmt::format("{} in {} is not read", name, set),
                         .help = "to use its variables, give that file itself to -R"});
    std::erase_if(names, [](const std::string& name) { return !has_extension(name, ".rules"); });
    if (names.empty()) return fail(fmt::format("{} holds no *.rules file", set));
    chosen.insert(chosen.end(), names.begin(), names.end());
    return chosen;
}

Result<std::vector<std::string>> files_below(const std::string& folder) {
    std::error_code error;
    std::vector<std::string> names;
    std::set<fs::path> seen{fs::canonical(folder, error)};  // Links may lead in a circle.
    for (fs::recursive_directory_iterator
             entry(folder, fs::directory_options::follow_directory_symlink, error),
         end;
         entry != end; entry.increment(error)) {
        std::error_code dangling;
        const bool is_new_folder = entry->is_directory(dangling) &&
                                   seen.insert(fs::canonical(entry->path(), dangling)).second;
        if (!is_new_folder || entry->path().filename().string().starts_with('.'))
            entry.disable_recursion_pending();
        if (!entry->is_directory(dangling))
            names.push_back(entry->path().lexically_relative(folder));
    }
    if (error) return fail(fmt::format("cannot read all of {}: {}", folder, error.message()));
    return names;
}

std::string normal(const fs::path& path) { return path.lexically_normal(); }

// The files to load. One in an archive has the path that it would have if that were a folder.
class Sources {
public:
    Result<void> add(const std::string& path) {
        if (std::error_code error; fs::is_directory(path, error)) return add_folder(path);
        auto file = reader.read(path);
        if (!file) return fail(file.error());
        if (is_archive(file->text)) return add_archive(normal(path), file->text);
        if (has_extension(path, ".yaml") && is_suricata_yaml(*file))
            return fail(path + " is Suricata's configuration, not a rule file; give it to -c");
        files.push_back({normal(path), std::move(file->text)});
        return {};
    }

    // As Suricata does, goes on without a file that cannot be read.
    void add_listed(std::span<const std::string> paths) {
        for (const std::string& path : paths)
            if (const auto added = add(path); !added) notes.push_back({.message = added.error()});
    }

    // As Snort does: beside the including file, or else from the working directory. A file in an
    // archive can include only what is in there too.
    Result<SourceFile> read_include(const std::string& including, const std::string& path) {
        const std::string beside = normal(path_beside(including, path));
        for (const auto& [archive, members] : archives_) {
            if (!including.starts_with(archive + "/")) continue;
            const auto member = members.find(fs::path(beside).lexically_relative(archive));
            if (member != members.end()) return SourceFile{beside, member->second};
            return fail(fmt::format("{} is not in the archive", path));
        }
        std::error_code error;
        const bool is_elsewhere = !fs::exists(beside, error) && fs::exists(path, error);
        return reader.read(is_elsewhere ? normal(path) : beside);
    }

    // Beside the rule file, in its archive if it has one, or else in the data folder.
    Result<SourceFile> read_list(const std::string& data_folder, const std::string& rule_file,
                                 const std::string& name) {
        const auto holds_rules = [&](const auto& archive) {
            return rule_file.starts_with(archive.first + "/");
        };
        std::vector<std::string> folders;
        if (std::ranges::none_of(archives_, holds_rules)) {
            if (!rule_file.starts_with("--")) folders.push_back(fs::path(rule_file).parent_path());
        } else if (auto member = read_include(rule_file, name)) {
            return member;
        }
        if (!data_folder.empty()) folders.push_back(data_folder);
        for (const std::string& folder : folders) {
            auto list = read_list_within(folder, name);
            if (!list) return fail(list.error());
            if (*list) return std::move(**list);
        }
        return fail(fmt::format("the list {} is neither beside the rule file nor in {}", name,
                                data_folder.empty() ? "a lists.data_folder" : data_folder));
    }

    RuleTextReader reader;
    std::vector<SourceFile> files;
    std::vector<Diagnostic> notes;

private:
    Result<void> add_folder(const std::string& folder) {
        const auto names = files_below(folder).and_then([&](const std::vector<std::string>& all) {
            return choose_files("the folder " + folder, all, notes);
        });
        if (!names) return fail(names.error());
        for (const std::string& name : *names) {
            auto file = reader.read(normal(fs::path(folder) / name));
            if (!file) return fail(file.error());
            files.push_back(std::move(*file));
        }
        return {};
    }

    Result<void> add_archive(const std::string& path, std::string_view bytes) {
        auto members = unpack_archive(bytes, reader.budget());
        if (!members) return fail(fmt::format("cannot unpack {}: {}", path, members.error()));
        std::vector<std::string> names;
        for (const auto& member : *members) names.push_back(member.first);
        const auto chosen = choose_files(path, std::move(names), notes);
        if (!chosen) return fail(chosen.error());
        for (const std::string& name : *chosen)
            files.push_back({.path = fmt::format("{}/{}", path, name),
                             .text = members->at(name),
                             .archive = path});
        archives_[path] = std::move(*members);
        return {};
    }

    std::map<std::string, ArchiveFiles> archives_;
};

Result<Tuning> read_tuning(const Settings& settings, RuleTextReader& reader,
                           std::vector<Diagnostic>& faults) {
    Tuning tuning = settings.tuning;
    for (const SidList& list : settings.sid_lists) {
        const auto file = reader.read(list.path).map(tidied);
        if (!file) return fail(file.error());
        if (file->text.find('\0') != std::string::npos)
            return fail(list.path + " is not a text file; save it as UTF-8");
        std::ranges::move(read_sid_list(list.kind, list.path, file->text, tuning),
                          std::back_inserter(faults));
    }
    return tuning;
}

Result<LoadedRules, Diagnostic> read_and_load(const Settings& settings,
                                              std::span<const std::string> rule_texts) {
    Sources sources;
    sources.add_listed(settings.definition_files);
    sources.add_listed(settings.listed_rule_files);
    for (const std::string& path : settings.rule_paths)
        if (const auto added = sources.add(path); !added)
            return fail(Diagnostic{.message = added.error()});
    // Their variables are meant for all rules, wherever they stand on the command line.
    std::ranges::stable_partition(sources.files, is_configuration, &SourceFile::path);
    for (const std::string& text : rule_texts) sources.files.push_back({"--rule", text});
    for (SourceFile& file : sources.files) file.dialect = settings.dialect;
    if (settings.alerting_events != 0)
        sources.files.push_back({"--events", anomaly_rules(settings.alerting_events)});
    std::vector<Diagnostic> faults = std::move(sources.notes);
    const auto tuning = read_tuning(settings, sources.reader, faults);
    if (!tuning) return fail(Diagnostic{.message = tuning.error()});

    const ReadInclude read_include = [&](const std::string& including, const std::string& path) {
        auto file = sources.read_include(including, path);
        if (file) file->dialect = settings.dialect;
        return file;
    };
    auto lists = list_sources(settings);
    if (!lists) return fail(Diagnostic{.message = lists.error()});
    lists->read = std::bind_front(&Sources::read_list, &sources, settings.lists.data_folder);
    auto loaded = load_rules(sources.files, settings.variables, read_include, *tuning, *lists);
    if (const auto& excess = sources.reader.excess()) return fail(Diagnostic{.message = *excess});
    if (!loaded) return loaded;
    loaded->diagnostics.insert(loaded->diagnostics.begin(), faults.begin(), faults.end());
    std::ranges::copy(settings.unused, std::back_inserter(loaded->unused_settings));
    return loaded;
}

}  // namespace

Result<LoadedRules, Diagnostic> load_rule_files(const Settings& settings,
                                                std::span<const std::string> rule_texts) {
    try {
        return read_and_load(settings, rule_texts);
    } catch (const std::bad_alloc&) {
        return fail(Diagnostic{.message = "there is not enough memory to load these rules"});
    }
}

}  // namespace fyke
