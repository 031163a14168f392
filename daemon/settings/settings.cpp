#include "daemon/settings/settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/settings/keys.h"
#include "daemon/settings/suricata_yaml.h"
#include "daemon/settings/yaml.h"

namespace fyke {
namespace {

void apply(const SettingOverride& given, Settings& settings, std::vector<Diagnostic>& faults) {
    const SettingKey& key = *find_setting(given.key);
    settings.given[key.name] = given.values;
    if (key.clear) key.clear(settings);
    for (const std::string& value : given.values)
        if (const auto done = key.set(settings, value); !done)
            faults.push_back({.message = fmt::format("{}: {}", given.flag, done.error())});
}

// Only `eve` and Redis take records. Those that a suricata.yaml lists go with its `eve-log`.
void settle_records(Settings& settings, std::vector<Diagnostic>& faults) {
    AlertSettings& alerts = settings.alerts;
    const bool is_asked = settings.given.contains("alerts.records") && alerts.records.any();
    const bool has_formats = settings.given.contains("alerts.formats");
    if (is_asked && !has_formats && !alerts.redis) alerts.formats = {AlertFormat::eve};
    const bool has_eve = std::ranges::count(alerts.formats, AlertFormat::eve) > 0;
    if (is_asked && !has_eve && !alerts.redis)
        faults.push_back({.message = "records are written only to the eve log and to Redis",
                          .help = "add -A eve, or eve to alerts.formats; or give --records none"});
    if (!is_asked && !has_eve) alerts.records.choose_none();
    settings.pipeline.records = alerts.records.options;
    settings.pipeline.records.describes_alerts = has_eve;
}

void check_nfqueue(const Settings& settings, std::vector<Diagnostic>& faults) {
    const NfqueueSettings& nfqueue = settings.nfqueue;
    if (!settings.ports.empty())
        faults.push_back({.message = "one fyke cannot use both ports and Netfilter queues",
                          .help = "leave out -i and `ports`, or --nfqueue and `nfqueue.queues`"});
    if (settings.workers.count != nfqueue.count)
        faults.push_back({.message = fmt::format("{} workers cannot share {}",
                                                 settings.workers.count, nfqueue.label()),
                          .help = "each queue has one worker, so leave out -z and workers.count"});
    if ((nfqueue.block_mark & nfqueue.bypass_mark) != 0)
        faults.push_back({.message = "nfqueue.block_mark and nfqueue.bypass_mark share a bit"});
}

// The faults that no one setting has by itself.
void check_together(const Settings& settings, std::vector<Diagnostic>& faults) {
    if (settings.alerts.on_standard_output() > 1)
        faults.push_back({.message = "several alert formats cannot share standard output",
                          .help = "name a folder for them with -l or alerts.directory"});
    if (std::ranges::any_of(settings.ports, &PortPair::is_inline) &&
        !std::ranges::all_of(settings.ports, &PortPair::is_inline))
        faults.push_back({.message = "one fyke cannot both listen on a port and sit inline",
                          .help = "run a second fyke for the ports that only listen"});
    if (settings.nfqueue.count > 0) check_nfqueue(settings, faults);
    if (const WorkerSettings& workers = settings.workers;
        !workers.cores.empty() && workers.cores.size() < workers.count)
        faults.push_back({.message = fmt::format("there are {} workers, but workers.cores lists {}",
                                                 workers.count, workers.cores.size()),
                          .help = "list a core for each worker, or none"});
}

}  // namespace

std::string NfqueueSettings::label() const {
    return count == 1 ? fmt::format("queue {}", first)
                      : fmt::format("queues {}-{}", first, first + count - 1);
}

Result<Settings, std::vector<Diagnostic>> make_settings(
    const SourceFile* file, std::span<const SettingOverride> overrides) {
    Settings settings;
    std::vector<Diagnostic> faults;
    if (file && !has_extension(file->path, ".lua") && is_suricata_yaml(*file))
        faults = apply_suricata_yaml(*file, overrides, settings);
    else if (file && is_snort_configuration(*file))
        settings.rule_paths.push_back(file->path);
    else if (file)
        faults = apply_yaml(*file, settings);
    for (const SettingOverride& given : overrides) apply(given, settings, faults);
    if (faults.empty()) settle_records(settings, faults);
    if (settings.workers.count == 1)
        settings.workers.count = std::max<std::size_t>(settings.nfqueue.count, 1);
    if (faults.empty()) check_together(settings, faults);
    if (!faults.empty()) return fail(std::move(faults));
    settings.pipeline.evidence = evidence_needed(settings.alerts);
    return settings;
}

}  // namespace fyke
