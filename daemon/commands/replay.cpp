// `fyke replay`: fresh workers on each capture in turn.
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "daemon/commands/progress.h"
#include "daemon/commands/sensor.h"
#include "daemon/ports/capture.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "daemon/worker/crew.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

struct CapturePath {
    std::string path;
    bool is_from_folder = false;  // So it need not be a capture.
};

// A folder stands for the files in and below it, sorted by path.
Result<std::vector<CapturePath>> list_captures(const Invocation& call) {
    std::vector<std::string> named = call.values("-r");
    for (std::string& operand : call.values("CAPTURE")) named.push_back(std::move(operand));
    if (named.empty()) return fail("name a capture: a file, a folder, or - for standard input");

    std::vector<CapturePath> captures;
    for (const std::string& path : named) {
        std::error_code error;
        if (path == "-" || !fs::is_directory(path, error)) {
            captures.push_back({path});
            continue;
        }
        const auto first = std::ssize(captures);
        for (fs::recursive_directory_iterator entry(path, error), end; entry != end;
             entry.increment(error))
            if (entry->is_regular_file(error)) captures.push_back({entry->path(), true});
        if (error) return fail(fmt::format("cannot read all of {}: {}", path, error.message()));
        std::ranges::sort(captures.begin() + first, captures.end(), {}, &CapturePath::path);
    }
    return captures;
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

Result<CaptureOutput> create_output(const std::string& path, std::span<const CapturePath> captures,
                                    const AlertSettings& alerts) {
    if (path == "-" && alerts.directory.empty() && !alerts.formats.empty())
        return fail("-w - and the alerts cannot share standard output; add -l DIR or -A none");
    std::error_code error;
    for (const CapturePath& capture : captures)
        if (fs::equivalent(path, capture.path == "-" ? "/dev/stdin" : capture.path, error))
            return fail(fmt::format("-w would overwrite {}, which is being replayed", path));
    return CaptureOutput::create(path);
}

struct Replay {
    const Settings& settings;
    std::shared_ptr<const RuleSet> rules;
    AlertWriter& alerts;
    CaptureOutput* output;  // May be null.
    ProgressBar progress;

    Totals totals{};
    std::uint64_t bytes_read = 0;
    std::size_t opened = 0;
    bool has_faults = false;

    void play_all(std::span<const CapturePath> captures) {
        for (const CapturePath& capture : captures) {
            if (stop_requested()) break;
            const auto played = play(capture);
            if (played) continue;
            log_error(fmt::format("{}: {}", capture.path, played.error()));
            has_faults = true;
        }
        if (stop_requested()) log_warning("stopped by a signal, before the end of the input");
    }

    Result<void> play(const CapturePath& capture) {
        const auto opening = CapturePort::open(capture.path);
        if (!opening) {
            if (!capture.is_from_folder || !opening.error().is_other_file)
                return fail(opening.error().message);
            log_info(fmt::format("{}: skipped: {}", capture.path, opening.error().message));
            return {};
        }
        CapturePort& port = **opening;
        const auto filter = port.compile_filter(settings.bpf);
        if (!filter) return fail(filter.error());
        if (output)
            if (auto accepted = port.forward_to(*output); !accepted) return accepted;

        ++opened;
        totals += inspect(port, worker_setup(settings, rules, *filter, capture.path));
        bytes_read += port.bytes_read();
        if (!port.damage().empty()) return fail(port.damage());
        return {};
    }

    Totals inspect(CapturePort& port, WorkerSetup setup) {
        const auto show_progress = [&] { progress.update(bytes_read + port.bytes_read()); };
        if (settings.workers.count == 1) {
            Worker worker(port, alerts, std::move(setup));
            while (worker.turn()) show_progress();
            return worker.totals();
        }
        Port* const source[] = {&port};
        Crew crew(source, alerts, std::move(setup), {.count = settings.workers.count});
        crew.steer(show_progress);
        crew.join();
        return crew.totals();
    }
};

ExitStatus replay(const Invocation& call) {
    auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    settings->pipeline.is_inline = call.has("-Q");
    const auto captures = list_captures(call);
    if (!captures) return cannot_run(captures.error());
    const PreparedRules rules = prepare_rules(call, *settings, Excerpts::few);
    if (!rules.compiled) return ExitStatus::cannot_run;
    note_unsaved_tags(rules, *settings);

    auto files = open_log_files(settings->alerts);
    if (!files) return cannot_run(files.error());
    std::optional<CaptureOutput> output;
    if (call.has("-w")) {
        auto created = create_output(call.value("-w"), *captures, settings->alerts);
        if (!created) return cannot_run(created.error());
        output = std::move(*created);
    }

    catch_stop_signals();
    AlertWriter alerts(std::move(*files), settings->alerts, WhenFull::wait,
                       settings->workers.count);
    Replay run{*settings, rules.compiled, alerts, output ? &*output : nullptr,
               ProgressBar(total_size(*captures))};
    run.play_all(*captures);
    finish_writing(alerts, run.totals);
    if (run.opened == 0)
        return run.has_faults ? ExitStatus::cannot_run : cannot_run("found no capture");

    const bool is_saved = !output || output->flush().map_error(log_error);
    log_totals(run.totals, rules);
    const bool is_whole = is_saved && !run.has_faults && !rules.is_damaged &&
                          run.totals.alerts_lost + run.totals.tagged_lost == 0;
    return is_whole ? ExitStatus::done : ExitStatus::damaged_input;
}

}  // namespace

Command replay_command() {
    return {.name = "replay",
            .summary = "Inspect captures, each from fresh state",
            .examples =
                "fyke replay -R rules traffic.pcap\n"
                "fyke replay -R rules -A json captures/ | jq .msg\n"
                "fyke replay -R rules -Q -w forwarded.pcap traffic.pcapng.gz\n"
                "tcpdump -U -w - | fyke replay -R rules -",
            .flags = with_sensor_flags({
                {"CAPTURE", "", "A pcap or pcapng file, gzipped or not; a folder; or -", "", true},
                {"-r", "CAPTURE", "Snort's way to name a capture", "", true},
                {"-Q,--inline", "", "Act as if inline: drop and block"},
                {"-w,--write", "FILE", "Save the frames that would be forwarded, as pcap"},
            }),
            .run = replay};
}

}  // namespace fyke
