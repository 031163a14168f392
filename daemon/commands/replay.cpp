// `fyke replay`: fresh workers on each series of captures in turn.
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "daemon/commands/progress.h"
#include "daemon/commands/sensor.h"
#include "daemon/log/format.h"
#include "daemon/ports/capture_series.h"
#include "daemon/settings/datasets.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "daemon/worker/worker_pool.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

Result<std::vector<CapturePath>> named_captures(const Invocation& call) {
    std::vector<std::string> named = call.values("-r");
    for (std::string& operand : call.values("CAPTURE")) named.push_back(std::move(operand));
    if (named.empty()) return fail("name a capture: a file, a folder, or - for standard input");
    return list_captures(named);
}

// Zero if one of them has no size, as a pipe has not.
std::uint64_t total_size(std::span<const CapturePath> captures) {
    std::uint64_t total = 0;
    for (const CapturePath& capture : captures) {
        std::error_code error;
        total += fs::file_size(capture.path, error);
        if (error) return 0;
    }
    return total;
}

// Whether `path` leads to a log of this run, to one that was rotated, or to tagged packets.
bool is_among_logs(const std::string& path, const AlertSettings& alerts) {
    if (alerts.directory.empty()) return false;
    const fs::path folder = alerts.directory;
    std::vector<std::string> logs(alerts.formats.size());
    std::ranges::transform(alerts.formats, logs.begin(),
                           [&](AlertFormat format) { return log_name(format, alerts); });
    const auto is_log = [&](const std::string& name) {
        const auto is_of = [&](const std::string& log) {
            return name == log || (name.starts_with(log + '.') && is_digit(as_bytes(name).back()));
        };
        const bool is_tagged = name.starts_with("tagged.") && name.ends_with(".pcap");
        return (is_tagged || std::ranges::any_of(logs, is_of)) && is_same_file(path, folder / name);
    };
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; entry != end; entry.increment(error))
        if (is_log(entry->path().filename())) return true;
    return std::ranges::any_of(logs, is_log) || is_log("tagged.pcap") ||
           is_log(fs::path(path).filename());
}

// -w may name nothing else that the run reads or writes.
Result<void> check_output(const std::string& path, std::span<const CapturePath> captures,
                          const FilesRead& inputs, const AlertSettings& alerts) {
    const auto refuse = [&](std::string_view what) {
        return fail(fmt::format("-w would overwrite {}, which {}", path, what));
    };
    const std::string file = path == "-" ? "/dev/stdout" : path;
    if (std::error_code error; path != "-" && fs::is_character_file(file, error)) return {};
    if (alerts.directory.empty() && !alerts.formats.empty() && is_same_file(file, "/dev/stdout"))
        return fail(fmt::format(
            "-w {} and the alerts cannot share standard output; add -l DIR or -A none", path));
    if (path == "-") return {};
    for (const CapturePath& capture : captures)
        if (is_same_file(path, capture.path == "-" ? "/dev/stdin" : capture.path))
            return refuse("is being replayed");
    if (inputs.has(path)) return refuse("holds rules or settings of this run");
    if (is_among_logs(path, alerts)) return refuse("is a log");
    if (is_same_file(path, "/dev/stderr")) return refuse("is standard error");
    return {};
}

// Until the series ends.
Totals inspect_series(CaptureSeries& series, AlertWriter& alerts, WorkerSetup setup,
                      std::size_t workers, ProgressBar& progress) {
    const auto show_progress = [&] { progress.update(series.bytes_read()); };
    setup.replay_clock = std::make_shared<ReplayClock>(workers);
    if (workers == 1) {
        Worker worker(series, alerts, std::move(setup));
        while (worker.turn()) show_progress();
        return worker.totals();
    }
    Port* const source[] = {&series};
    WorkerPool pool(source, alerts, std::move(setup), {.count = workers},
                    {Steerer::Kind::idle_worker, show_progress});
    pool.join();
    return pool.totals();
}

ExitStatus play_captures(std::span<const CapturePath> captures, const Settings& settings,
                         const PreparedRules& rules, AlertOutputs logs, ForwardedFile* output,
                         FileStore* store) {
    const auto filter = BpfFilter::compile(settings.bpf, settings.pipeline.tunnel_ports);
    if (!filter) return cannot_run(filter.error());
    std::vector<std::string_view> names;
    for (const CapturePath& capture : captures) names.emplace_back(capture.path);
    const WorkerSetup setup = worker_setup(settings, rules.compiled, *filter, names);

    AlertWriter alerts(std::move(logs), settings.alerts, WhenFull::wait, settings.workers.count);
    CaptureSeries series(captures, output);
    const std::uint64_t size = total_size(captures);
    ProgressBar progress(size);
    Totals totals;
    while (series.start())
        totals += inspect_series(series, alerts, setup, settings.workers.count, progress);
    if (stop_requested()) log_warning("stopped by a signal, before the end of the input");
    finish_writing(alerts, settings, rules.compiled->size(), totals);
    finish_storing(store, totals);
    if (series.opened() == 0)
        return series.has_faults() ? ExitStatus::cannot_run : cannot_run("found no capture");

    const bool is_whole = !series.has_faults() && !rules.is_damaged &&
                          totals.alerts_lost + totals.records_lost + totals.tagged_lost == 0;
    const bool was_cut_short = stop_requested() && size > 0;  // A pipe has no other end.
    const bool is_saved =
        output == nullptr || output->finish(is_whole && !was_cut_short).map_error(log_error);
    const bool are_lists_saved =
        save_datasets(datasets_of(*rules.compiled), settings.lists.state_folder);
    log_totals(totals, rules);
    return is_whole && is_saved && are_lists_saved ? ExitStatus::done : ExitStatus::damaged_input;
}

ExitStatus replay(const Invocation& call) {
    catch_control_signals();
    FilesRead inputs;
    auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    settings->pipeline.is_inline = call.has("-Q");
    const auto captures = named_captures(call);
    if (!captures) return cannot_run(captures.error());
    const PreparedRules rules = prepare_rules(call, *settings, Excerpts::few);
    if (!rules.compiled) return ExitStatus::cannot_run;
    note_unsaved_tags(rules, *settings);

    if (call.has("-w"))
        if (const auto free = check_output(call.value("-w"), *captures, inputs, settings->alerts);
            !free)
            return cannot_run(free.error());
    auto logs = open_log_files(settings->alerts);
    if (!logs) return cannot_run(logs.error());
    const auto store = open_file_store(rules, *settings, WhenFull::wait);
    if (!store) return cannot_run(store.error());
    std::optional<ForwardedFile> output;
    if (call.has("-w")) {
        auto created = ForwardedFile::create(call.value("-w"));
        if (!created) return cannot_run(created.error());
        output = std::move(*created);
    }
    catch_stop_signals();
    return play_captures(*captures, *settings, rules, std::move(*logs), output ? &*output : nullptr,
                         store->get());
}

}  // namespace

Command replay_command() {
    return {
        .name = "replay",
        .summary = "Inspect capture files, or a capture from a pipe",
        .examples =
            "fyke replay -R rules traffic.pcap\n"
            "fyke replay -R rules -A json captures/ | jq .msg\n"
            "fyke replay -R rules -Q -w forwarded.pcap traffic.pcapng.gz\n"
            "tcpdump -U -w - | fyke replay -R rules -",
        .flags = with_sensor_flags({
            {"CAPTURE", "", "A pcap or pcapng file, compressed or not; a folder; or -", "", true},
            {"-r", "CAPTURE", "Snort's way to name a capture", "", true},
            {"-Q,--inline", "", "Act as if inline: drop and block"},
            {"-w,--write", "FILE", "Save the frames that would be forwarded, as pcap"},
        }),
        .run = replay};
}

}  // namespace fyke
