#include "daemon/commands/rule_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "daemon/system/log.h"

namespace fyke {
namespace {

void log_unused_settings(std::span<const UnusedSetting> settings) {
    std::map<std::pair<bool, std::string>, std::string> names;  // By weight and file.
    for (const UnusedSetting& setting : settings) {
        std::string& list = names[{setting.matters, setting.file}];
        list += (list.empty() ? "" : ", ") + setting.name;
    }
    for (const auto& [group, list] : names) {
        const auto& [matters, file] = group;
        log_diagnostic(
            {.severity = matters ? Severity::warning : Severity::note,
             .file = file,
             .message = matters ? "fyke does not apply these settings, which could change alerts "
                                  "or verdicts: " +
                                      list
                                : "fyke does not use " + list});
    }
}

std::string with_sids(const std::map<std::string, std::uint32_t>& names) {
    std::string list;
    for (const auto& [name, sid] : names)
        list += fmt::format("{}{} (sid {})", list.empty() ? "" : ", ", name, sid);
    return list;
}

void log_unknown_names(const UnknownNames& unknown) {
    if (!unknown.classes.empty())
        log_diagnostic({.severity = Severity::warning,
                        .message = "these classes are not defined, so their rules have none: " +
                                   with_sids(unknown.classes),
                        .help = "load the rule set's classification.config first"});
    std::string causes;
    if (!unknown.services.empty())
        causes += "; fyke does not know the services " + with_sids(unknown.services);
    if (!unknown.flowbits.empty())
        causes += "; no rule sets the flowbits " + with_sids(unknown.flowbits);
    if (!causes.empty()) log_warning("some rules may never fire" + causes);
}

}  // namespace

void log_diagnostics(std::span<const Diagnostic> diagnostics, Excerpts excerpts) {
    constexpr std::size_t few = 10;
    constexpr std::size_t most_causes = 40;
    if (excerpts == Excerpts::all || diagnostics.size() <= few) {
        std::ranges::for_each(diagnostics, log_diagnostic);
        return;
    }
    const std::vector<Diagnostic> examples = one_for_each_cause(diagnostics);
    const std::size_t shown = std::min(examples.size(), most_causes);
    std::ranges::for_each(std::span(examples).first(shown), log_diagnostic);
    if (shown < diagnostics.size())
        log_warning(
            fmt::format("{} of {} messages are shown; `fyke check --verbose` lists them all", shown,
                        diagnostics.size()));
}

void log_findings(const LoadedRules& loaded, Excerpts excerpts) {
    log_unused_settings(loaded.unused_settings);
    log_diagnostics(loaded.diagnostics, excerpts);
    log_unknown_names(loaded.unknown);
}

}  // namespace fyke
