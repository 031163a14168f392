#include "daemon/settings/datasets.h"

#include <fmt/core.h>

#include <filesystem>

#include "daemon/settings/list_reader.h"
#include "daemon/system/log.h"
#include "daemon/system/output_file.h"
#include "engine/compile/rule_set.h"
#include "engine/rule/input_limits.h"

namespace fyke {
namespace {

Result<void> save_dataset(const Dataset& dataset, const std::string& folder) {
    const Dataset::Spec& spec = dataset.spec();
    const auto path = path_within(folder, spec.saved_as);
    if (!path) return fail(path.error());
    std::string text;
    dataset.for_each([&](std::string_view entry, Dataset::Reputation reputation) {
        text += encode_entry(spec.type, entry);
        text += reputation == 0 ? "\n" : fmt::format(",{}\n", reputation);
    });
    if (text.size() > rule_limit::list_bytes)
        return fail("it has outgrown the limit for a list, and could not be read again");
    std::error_code error;  // Writing will name it.
    std::filesystem::create_directories(std::filesystem::path(*path).parent_path(), error);
    return replace_file(*path, text);
}

}  // namespace

Datasets datasets_of(const RuleSet& rules) {
    Datasets datasets;
    for (const Program& program : rules.programs())
        for (const Check& check : program.rule.checks)
            if (const auto* test = std::get_if<DatasetTest>(&check))
                datasets.emplace(test->name, test->dataset);
    return datasets;
}

Datasets carry_over_changes(Datasets older, const Datasets& newer) {
    for (const auto& [name, dataset] : newer) {
        const auto old = older.find(name);
        if (old == older.end() || old->second->spec().type != dataset->spec().type) continue;
        dataset->inherit_changes(*old->second);
        if (old->second->spec().saved_as == dataset->spec().saved_as) older.erase(old);
    }
    return older;
}

void note_unsaved_datasets(const RuleSet& rules) {
    for (const auto& [name, dataset] : datasets_of(rules))
        if (!dataset->spec().saved_as.empty())
            log_diagnostic(
                {.severity = Severity::note,
                 .message = fmt::format(
                     "the dataset {} is kept only in memory without lists.state_folder", name)});
}

bool save_datasets(const Datasets& datasets, const std::string& state_folder) {
    bool are_saved = true;
    for (const auto& [name, dataset] : datasets) {
        if (state_folder.empty() || dataset->spec().saved_as.empty()) continue;
        const auto saved = save_dataset(*dataset, state_folder);
        if (!saved) log_error(fmt::format("the dataset {} is not saved: {}", name, saved.error()));
        are_saved &= saved.has_value();
    }
    return are_saved;
}

}  // namespace fyke
