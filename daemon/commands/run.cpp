// `fyke run`: a worker on DPDK's ports, until SIGINT or SIGTERM.
#include <fmt/core.h>

#include <csignal>

#include "daemon/commands/sensor.h"
#include "daemon/ports/dpdk.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "daemon/worker/worker.h"

namespace fyke {
namespace {

void announce(std::span<const PortDevice> devices, bool is_inline) {
    for (std::size_t i = 0; i < devices.size(); i += is_inline ? 2 : 1)
        log_info(is_inline ? fmt::format("inline between {} and {}", devices[i].label,
                                         devices[i + 1].label)
                           : fmt::format("listening on {}", devices[i].label));
}

Result<Totals> inspect(const Settings& settings, std::span<const PortDevice> devices,
                       const std::shared_ptr<const RuleSet>& rules) {
    const auto filter = BpfFilter::compile(settings.bpf);
    if (!filter) return fail(filter.error());
    auto files = open_log_files(settings.alerts);
    if (!files) return fail(files.error());
    // Its thread starts before DPDK can tie this one to a core.
    AlertWriter alerts(std::move(*files), settings.alerts, WhenFull::lose);

    const auto ports = open_dpdk_ports(devices, settings.pipeline.is_inline, settings.dpdk);
    if (!ports) return fail(ports.error());
    Worker worker(**ports, alerts, {rules, settings.pipeline, *filter});
    announce(devices, settings.pipeline.is_inline);
    while (worker.turn()) continue;

    Totals totals = worker.totals();
    totals.ports = (*ports)->losses();
    finish_writing(alerts, totals);
    return totals;
}

ExitStatus run(const Invocation& call) {
    auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    if (settings->ports.empty())
        return cannot_run("name the ports: -i A:B to sit inline, or -i A to listen");
    const auto is_inline = ports_are_inline(call, *settings);
    if (!is_inline) return cannot_run(is_inline.error());
    settings->pipeline.is_inline = *is_inline;
    const auto devices = find_devices(*settings);
    if (!devices) return cannot_run(devices.error());
    const PreparedRules rules = prepare_rules(call, *settings, Excerpts::few);
    if (!rules.compiled) return ExitStatus::cannot_run;
    note_unsaved_tags(rules, *settings);

    catch_stop_signals();
    std::signal(SIGPIPE, SIG_IGN);  // A log's reader that goes away must not cut the link.
    const auto totals = inspect(*settings, *devices, rules.compiled);
    if (!totals) return cannot_run(totals.error());
    log_totals(*totals, rules);
    return rules.is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command run_command() {
    return {.name = "run",
            .summary = "Inspect live traffic, inline between two ports or listening on one",
            .examples =
                "fyke run -i eth0:eth1 -R rules -l /var/log/fyke\n"
                "fyke run -i eth0 -R rules --var HOME_NET=192.168.0.0/16 -A json\n"
                "fyke run -i 0000:03:00.0:0000:03:00.1 -c /etc/fyke/fyke.yaml",
            .flags = with_sensor_flags({
                ports_flag,
                {"-Q,--inline", "", "Insist that the ports are inline pairs"},
            }),
            .run = run};
}

}  // namespace fyke
