#include "daemon/commands/sensor.h"

#include <fmt/core.h>

#include <algorithm>
#include <new>

#include "daemon/card/choice.h"
#include "daemon/ports/bpf_filter.h"
#include "daemon/ports/live/preflight.h"
#include "daemon/settings/datasets.h"
#include "daemon/settings/rule_files.h"
#include "daemon/settings/rule_text.h"
#include "daemon/system/log.h"
#include "daemon/worker/stats_record.h"

namespace fyke {
namespace {

constexpr CommandFlag sensor_flags[] = {
    {"-c,--config", "FILE",
     "Read this YAML file, which flags win over; or a suricata.yaml, snort.conf or snort.lua"},
    {"-R,--rules", "PATH", "Load a rule file, a folder or a .tar.gz; repeatable", "rules", true},
    {"--rule", "TEXT", "Load this rule; repeatable", "", true},
    {"--dialect", "NAME", "snort2, snort3 or suricata, for rules that give no sign of their own",
     "dialect"},
    {"--var", "NAME=VALUE", "Set a rule variable, such as HOME_NET; repeatable", "variables", true},
    {"--policy", "NAME",
     "Choose rules and actions by connectivity, balanced, security or max-detect", "policy"},
    {"--events", "NAMES", "Alert on these kinds of ambiguous traffic, or on all", "events.alert",
     true},
    {"-A,--alerts", "FORMAT",
     "fast (the default), full, csv, json, eve, unified2, pcapng, syslog or none; repeatable with "
     "-l",
     "alerts.formats", true},
    {"-l,--log-dir", "DIR", "Write alerts to files in DIR, not to standard output",
     "alerts.directory"},
    {"--fields", "NAMES", "The fields of csv and json; among them may be default, or all",
     "alerts.fields"},
    {"-d,--payload", "", "Log the payload and the matched bytes, in csv, json and eve",
     "alerts.payload"},
    {"--records", "KINDS", "Also write EVE records: all, or some such as flow,dns,tls,http,files",
     "alerts.records", true},
    {"--redis", "URL", "Also send alerts to a Redis stream", "alerts.redis"},
    {"--sensor", "NAME", "This sensor's name in alerts (default: the host's)", "alerts.sensor"},
    {"-U,--utc", "", "Give times in UTC", "alerts.utc"},
    {"-y,--year", "", "Give the year in times", "alerts.year"},
    {"-k,--checksums", "MODE",
     "count bad ones (the default); all: do not inspect those packets; none: do not verify",
     "checksums"},
    {"--bpf", "FILTER", "Inspect only what this tcpdump filter matches; forward the rest", "bpf"},
    {"--bypass", "NETWORK", "Forward its packets uninspected; repeatable", "bypass", true},
    {"--monitor", "", "Forward everything, and log what would have been blocked", "monitor"},
    {"-z,--workers", "N", "Inspect on N threads; 0 is one for each core", "workers.count"},
    {"--engine", "NAME", "Scan with this engine (default: bitparallel)", "engine"},
    {"--arch", "NAME", "The architecture, for an engine that has a choice", "arch"},
    circuit_flag,
    device_flag,
    {"-q,--quiet", "", "Say nothing on standard error but warnings and errors"},
};

constexpr CommandFlag live_flags[] = {
    ports_flag,
    {"--nfqueue", "N[-M]", "Sit inline on these Netfilter queues, with a worker for each",
     "nfqueue.queues"},
    {"-Q,--inline", "", "Insist that the ports are inline pairs"},
    {"--join", "", "Have the kernel join the pair whenever fyke is not running", "join"},
    {"--cores", "LIST", "Pin the workers to these cores, as in 2-5", "workers.cores"},
    socket_flag,
    {"--metrics", "[ADDRESS:]PORT", "Serve /metrics and /health; on loopback by default",
     "metrics"},
};

void log_tuning(const TuningReport& tuned) {
    log_info(
        fmt::format("tuning: {} enabled, {} disabled, {} with a new action, {} suppressed, {} kept "
                    "for flowbits",
                    tuned.enabled, tuned.disabled, tuned.actions_changed, tuned.suppressed,
                    tuned.kept_for_flowbits));
}

Result<std::shared_ptr<const RuleSet>> compile(LoadedRules& loaded, bool has_errors,
                                               const Engine& engine) {
    if (loaded.rules.empty() && (has_errors || !loaded.skipped.empty()))
        return fail("no rule could be loaded");
    if (loaded.rules.empty())
        log_warning("there are no rules, so nothing will alert; name some with -R");
    try {
        return compile_rules(std::move(loaded.rules), engine);
    } catch (const std::bad_alloc&) {
        return fail("there is not enough memory to compile these rules");
    }
}

}  // namespace

std::vector<CommandFlag> with_sensor_flags(std::initializer_list<CommandFlag> own) {
    std::vector<CommandFlag> flags(own);
    for (const CommandFlag& flag : sensor_flags) flags.push_back(flag);
    return flags;
}

std::vector<CommandFlag> with_live_flags(std::initializer_list<CommandFlag> own) {
    std::vector<CommandFlag> flags = with_sensor_flags(own);
    flags.insert(flags.begin() + std::ssize(own), std::begin(live_flags), std::end(live_flags));
    return flags;
}

std::optional<Settings> read_settings(const Invocation& call) {
    set_quiet(call.has("-q"));
    std::optional<SourceFile> file;
    if (call.has("-c")) {
        auto read = RuleTextReader().read(call.value("-c")).map_error(log_error);
        if (!read) return std::nullopt;
        file = std::move(*read);
    }
    std::vector<SettingOverride> overrides;
    for (const CommandFlag& flag : call.flags)
        if (!flag.setting.empty() && call.has(flag.name()))
            overrides.push_back({flag.name(), flag.setting, call.values(flag.name())});

    auto settings = make_settings(file ? &*file : nullptr, overrides);
    if (!settings) {
        log_diagnostics(settings.error(), Excerpts::all);
        return std::nullopt;
    }
    if (!BpfFilter::compile(settings->bpf, {}).map_error(log_error)) return std::nullopt;
    settings->pipeline.hash_seed = std::uint64_t{arc4random()} << 32 | arc4random();
    return std::move(*settings);
}

PreparedRules prepare_rules(const Invocation& call, const Settings& settings, Excerpts excerpts) {
    const DeviceOptions options;
    const auto engine = choose_engine(settings, options).map_error(log_error);
    if (!engine) return {};
    PreparedRules rules = prepare_rules(call, settings, *engine, excerpts);
    rules.engine = *engine;
    rules.device = options.driver.counters;
    return rules;
}

PreparedRules prepare_rules(const Invocation& call, const Settings& settings, const Engine& engine,
                            Excerpts excerpts) {
    auto loaded = load_rule_files(settings, call.values("--rule")).map_error(log_diagnostic);
    if (!loaded) return {};
    log_findings(*loaded, excerpts);

    const auto errors =
        std::ranges::count(loaded->diagnostics, Severity::error, &Diagnostic::severity);
    const bool has_tags =
        std::ranges::any_of(loaded->rules, [](const Rule& rule) { return rule.tag.has_value(); });
    if (!settings.tuning.empty() || !settings.sid_lists.empty()) log_tuning(loaded->tuned);
    const auto compiled = compile(*loaded, errors > 0, engine).map_error(log_error);
    if (compiled)
        log_info(fmt::format("rules: {} loaded, {} skipped", (*compiled)->size(),
                             loaded->skipped.size()));
    if (compiled && settings.lists.state_folder.empty()) note_unsaved_datasets(**compiled);
    const bool is_damaged = errors > std::ssize(loaded->skipped);
    return {compiled.value_or(nullptr),
            std::move(loaded->skipped),
            is_damaged,
            loaded->tuned,
            has_tags,
            std::move(loaded->unused_settings),
            std::move(loaded->unknown)};
}

std::optional<CheckedPorts> check_ports(const Invocation& call, const Settings& settings) {
    if (call.has("-Q") && !settings.ports.empty() && !settings.ports.front().is_inline()) {
        log_error("-Q needs a pair of ports, as in -i eth0:eth1");
        return std::nullopt;
    }
    auto devices = find_devices(settings).map_error(log_error);
    if (!devices) return std::nullopt;
    const std::vector<Diagnostic> findings = preflight(*devices, settings);
    std::ranges::for_each(findings, log_diagnostic);
    if (std::ranges::count(findings, Severity::error, &Diagnostic::severity) > 0)
        return std::nullopt;
    return CheckedPorts{std::move(*devices), !findings.empty()};
}

void note_unsaved_tags(const PreparedRules& rules, const Settings& settings) {
    if (rules.has_tags && settings.alerts.directory.empty())
        log_diagnostic({.severity = Severity::note,
                        .message = "some rules tag packets, which are not saved without -l"});
}

Result<std::unique_ptr<FileStore>> open_file_store(const PreparedRules& rules, Settings& settings,
                                                   WhenFull when_full) {
    auto store = FileStore::open(settings.files, when_full);
    if (store) settings.pipeline.file_sink = store->get();
    const auto stores = [](const Program& program) {
        return program.rule.storing.scope != FileStoring::Scope::none;
    };
    if (settings.files.directory.empty() && std::ranges::any_of(rules.compiled->programs(), stores))
        log_diagnostic(
            {.severity = Severity::note,
             .message = "some rules store files, which are not saved without files.directory"});
    return store;
}

void finish_storing(FileStore* store, Totals& totals) {
    if (store == nullptr) return;
    store->finish();
    totals.files_stored = store->stored();
    totals.files_lost = store->losses();
}

void finish_writing(AlertWriter& alerts, const Settings& settings, std::size_t rules,
                    Totals& totals) {
    const auto count = [&] {
        totals.alerts_lost = alerts.lost();
        totals.records = alerts.records();
        totals.records_lost = alerts.records_lost();
    };
    alerts.drain();
    count();
    if (settings.alerts.records.stats)
        alerts.push_stats(stats_record(totals, {alerts.uptime(), rules}));
    alerts.finish();
    count();
    totals.tagged_saved = alerts.tagged_saved();
    totals.tagged_lost = alerts.tagged_lost();
}

void log_totals(const Totals& totals, const PreparedRules& rules) {
    for (const std::string& line : summary(totals)) log_info(line);
    for (const std::string& line : summary(*rules.device)) log_info(line);
    if (totals.alerts_lost > 0)
        log_warning(fmt::format("{} alerts could not be written", totals.alerts_lost));
    if (totals.records_lost > 0)
        log_warning(fmt::format("{} records could not be written", totals.records_lost));
    if (totals.tagged_lost > 0)
        log_warning(fmt::format("{} tagged packets could not be saved", totals.tagged_lost));
}

}  // namespace fyke
