// `fyke check`: all that `run` does before it starts DPDK, with nothing changed on the machine.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/commands/regex_report.h"
#include "daemon/commands/sensor.h"
#include "daemon/log/format.h"
#include "daemon/log/outputs/output.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

std::string tuning_json(const TuningReport& tuned) {
    return fmt::format(R"("tuning":{{"enabled":{},"disabled":{},"actions_changed":{},)"
                       R"("suppressed":{},"kept_for_flowbits":{}}})",
                       tuned.enabled, tuned.disabled, tuned.actions_changed, tuned.suppressed,
                       tuned.kept_for_flowbits);
}

std::string unused_json(std::span<const UnusedSetting> settings) {
    std::string items;
    for (const UnusedSetting& setting : settings)
        if (setting.matters)
            items +=
                fmt::format(R"({}{{"name":{},"file":{},"line":{}}})", items.empty() ? "" : ",",
                            json_string(setting.name), json_string(setting.file), setting.line);
    return fmt::format(R"("unused_settings":[{}])", items);
}

std::string unknown_json(const UnknownNames& unknown) {
    const auto list = [](const auto& names) {
        std::string items;
        for (const auto& entry : names)
            items += (items.empty() ? "" : ",") + json_string(entry.first);
        return items;
    };
    return fmt::format(R"("unknown_services":[{}],"unknown_classes":[{}],"unset_flowbits":[{}])",
                       list(unknown.services), list(unknown.classes), list(unknown.flowbits));
}

void print_json(const PreparedRules& rules, std::span<const RegexReport> regexes) {
    std::string skipped;
    for (const SkippedRule& rule : rules.skipped)
        skipped += fmt::format(R"({}{{"sid":{},"file":{},"line":{},"cause":{}}})",
                               skipped.empty() ? "" : ",", rule.sid, json_string(rule.file),
                               rule.line, json_string(rule.cause));
    fmt::print("{{\"rules_loaded\":{},\"rules_skipped\":{},\"skipped\":[{}],{},{},{},{}}}\n",
               rules.compiled ? rules.compiled->size() : 0, rules.skipped.size(), skipped,
               unused_json(rules.unused_settings), unknown_json(rules.unknown),
               tuning_json(rules.tuned), report_json(regexes));
}

ExitStatus check_machine(const Invocation& call, const Settings& settings) {
    const auto ports = check_ports(call, settings);
    if (ports)
        for (const PortDevice& device : ports->devices)
            log_info(fmt::format("port {}: MTU {}", device.label, device.mtu));
    if (!check_log_directory(settings.alerts).map_error(log_error) || !ports)
        return ExitStatus::cannot_run;
    return ports->has_warnings ? ExitStatus::damaged_input : ExitStatus::done;
}

ExitStatus check(const Invocation& call) {
    const auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    const PreparedRules rules =
        prepare_rules(call, *settings, call.has("--verbose") ? Excerpts::all : Excerpts::few);
    std::vector<RegexReport> regexes;
    if (rules.compiled) regexes = report_regexes(*rules.compiled, settings->engine);
    if (call.has("--json")) {
        print_json(rules, regexes);
    } else if (call.has("--engine") && rules.compiled) {
        for (const RegexReport& regex : regexes) log_info(report_line(regex));
        log_info(report_summary(regexes));
    }

    const ExitStatus machine = check_machine(call, *settings);
    if (machine == ExitStatus::cannot_run || !rules.compiled) return ExitStatus::cannot_run;
    const bool fails_strictly =
        call.has("--strict") &&
        (!rules.skipped.empty() ||
         std::ranges::any_of(rules.unused_settings, &UnusedSetting::matters));
    return rules.is_damaged || fails_strictly ? ExitStatus::damaged_input : machine;
}

}  // namespace

Command check_command() {
    return {
        .name = "check",
        .summary = "Test the configuration, the rules and the ports, and exit",
        .examples =
            "fyke check -R local.rules --strict\n"
            "fyke check -R local.rules --engine nfa-split\n"
            "fyke check -c /etc/fyke/fyke.yaml -R /etc/fyke/rules -i eth0:eth1",
        .flags = with_live_flags({
            {"--json", "",
             "Print the counts, the skipped rules, the unused settings and the regexes as JSON"},
            {"--strict", "",
             "Exit with status 1 if a rule is skipped, or a setting of Snort's that matters is "
             "unused"},
            {"--verbose", "", "List every skipped rule, and not just one for each cause"},
            {"-T", "", "Snort's way to ask for this subcommand"},
        }),
        .run = check};
}

}  // namespace fyke
