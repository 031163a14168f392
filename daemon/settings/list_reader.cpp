#include "daemon/settings/list_reader.h"

#include <fmt/core.h>

#include <filesystem>

#include "daemon/settings/countries.h"
#include "daemon/settings/rule_text.h"

namespace fyke {
namespace {

Result<SourceFile> read_list_file(const std::string& path) {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (error) return fail(fmt::format("cannot read {}: {}", path, error.message()));
    if (size > rule_limit::list_bytes)
        return fail(fmt::format("{} is larger than {} MiB, which is the limit for a list", path,
                                rule_limit::list_bytes >> 20));
    return RuleTextReader().read(path);
}

}  // namespace

Result<std::string> path_within(const std::string& folder, const std::string& name) {
    namespace fs = std::filesystem;
    const fs::path path = (fs::path(folder) / name).lexically_normal();
    std::error_code error;
    const fs::path home = fs::weakly_canonical(fs::absolute(fs::path(folder) / ".", error), error);
    const fs::path real = fs::weakly_canonical(home / name, error);
    if (error) return fail(fmt::format("cannot reach {}: {}", path.string(), error.message()));
    const fs::path inside = real.lexically_relative(home);
    if (inside.empty() || *inside.begin() == ".." || fs::is_symlink(real, error))
        return fail(fmt::format("{} is a link that leads out of its folder", path.string()));
    return path.string();
}

Result<std::optional<SourceFile>> read_list_within(const std::string& folder,
                                                   const std::string& name) {
    const auto path = path_within(folder, name);
    if (!path) return fail(path.error());
    if (std::error_code error; !std::filesystem::exists(*path, error)) return std::nullopt;
    return read_list_file(*path);
}

Result<ListSources> list_sources(const Settings& settings) {
    const ListSettings& lists = settings.lists;
    ListSources sources{.read_path = read_list_file,
                        .datasets = lists.datasets,
                        .reputation_categories = lists.reputation_categories,
                        .reputation_files = lists.reputation_files,
                        .hash_seed = settings.pipeline.hash_seed};
    if (!lists.state_folder.empty())
        sources.read_state = std::bind_front(read_list_within, lists.state_folder);
    for (DatasetDeclaration& dataset : sources.datasets)
        if (!dataset.load.empty())
            dataset.load = std::filesystem::path(lists.data_folder) / dataset.load;
    if (lists.geoip_database.empty()) return sources;
    return open_countries(lists.geoip_database).map([&](const auto& country_of) {
        sources.country_of = country_of;
        return sources;
    });
}

Result<void> add_dataset(Settings& settings, std::string_view item) {
    DatasetDeclaration dataset;
    const std::map<std::string_view, std::string*> fields{{"name", &dataset.name},
                                                          {"type", &dataset.type},
                                                          {"load", &dataset.load},
                                                          {"save", &dataset.save},
                                                          {"state", &dataset.state}};
    for (const std::string_view line : split(item, "\n")) {
        const std::size_t colon = line.find(':');
        const auto field = fields.find(line.substr(0, colon));
        if (colon == npos || field == fields.end())
            return fail(fmt::format("a dataset has name, type, load, save and state, not '{}'",
                                    line.substr(0, colon)));
        *field->second = trim(line.substr(colon + 1));
    }
    if (dataset.name.empty() || dataset.type.empty())
        return fail("a dataset needs a name and a type");
    settings.lists.datasets.push_back(std::move(dataset));
    return {};
}

}  // namespace fyke
