// `fyke run`: workers on live ports, until SIGINT or SIGTERM.
#include <csignal>

#include "daemon/commands/sensor.h"
#include "daemon/control/service.h"
#include "daemon/ports/live/open_ports.h"
#include "daemon/system/cores.h"
#include "daemon/system/signals.h"

namespace fyke {
namespace {

// The engine stays the one that fyke started with.
std::optional<Configuration> reconfigure(const Invocation& call, const Engine& engine) {
    auto settings = read_settings(call);
    if (!settings) return std::nullopt;
    PreparedRules rules = prepare_rules(call, *settings, engine, Excerpts::few);
    if (!rules.compiled) return std::nullopt;
    return Configuration{std::move(*settings), std::move(rules.compiled), rules.is_damaged};
}

ExitStatus run_live(const Invocation& call) {
    catch_control_signals();
    auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    if (settings->ports.empty() && settings->nfqueue.count == 0)
        return cannot_run("name the ports: -i A:B or --nfqueue N to sit inline, or -i A to listen");
    settings->pipeline.is_inline = settings->is_inline();
    // The receiver would discard a damaged segment. Were it kept here, it would be at odds with
    // every good retransmission.
    settings->pipeline.skip_bad_checksums |= settings->pipeline.is_inline;
    const auto checked = check_ports(call, *settings);
    if (!checked) return ExitStatus::cannot_run;
    const auto listeners = Listeners::open(*settings);
    if (!listeners) return cannot_run(listeners.error());
    keep_off(settings->workers.cores);  // Every thread from here on, until it pins itself.
    PreparedRules rules = prepare_rules(call, *settings, Excerpts::few);
    if (!rules.compiled) return ExitStatus::cannot_run;
    note_unsaved_tags(rules, *settings);

    catch_stop_signals();
    std::signal(SIGPIPE, SIG_IGN);  // A log's reader that goes away must not cut the link.
    auto files = open_log_files(settings->alerts);
    if (!files) return cannot_run(files.error());
    const auto store = open_file_store(rules, *settings, WhenFull::lose);
    if (!store) return cannot_run(store.error());
    AlertWriter alerts(std::move(*files), settings->alerts, WhenFull::lose,
                       settings->workers.count);
    const std::size_t rule_count = rules.compiled->size();
    auto ports = open_ports(checked->devices, *settings);
    if (!ports) return cannot_run(ports.error());
    auto totals = run_service({{*settings, std::move(rules.compiled), rules.is_damaged},
                               [&] { return reconfigure(call, rules.engine); },
                               **ports,
                               *listeners,
                               alerts,
                               *rules.device,
                               store->get()});
    ports->reset();  // A firewall knows that fyke is down only once its queues are closed.
    if (!totals) return cannot_run(totals.error());
    finish_writing(alerts, *settings, rule_count, *totals);
    finish_storing(store->get(), *totals);
    log_totals(*totals, rules);
    return rules.is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command run_command() {
    return {
        .name = "run",
        .summary = "Inspect live traffic, inline on two ports or a firewall's queues, or listening",
        .examples =
            "fyke run -i eth0:eth1 -R rules -l /var/log/fyke --monitor\n"
            "fyke run --nfqueue 0-3 -R rules -l /var/log/fyke\n"
            "fyke run -i eth0 -R rules --var HOME_NET=192.168.0.0/16 -A json\n"
            "fyke run -i 0000:03:00.0:0000:03:00.1 -c /etc/fyke/fyke.yaml -R /etc/fyke/rules",
        .flags = with_live_flags({}),
        .run = run_live};
}

}  // namespace fyke
