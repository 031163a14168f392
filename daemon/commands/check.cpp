// `fyke check`: all that `run` does before it opens the ports, with nothing changed on the machine.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/commands/regex_report.h"
#include "daemon/commands/sensor.h"
#include "daemon/log/outputs/output.h"
#include "daemon/system/log.h"

namespace fyke {
namespace {

void write_skipped(JsonWriter& json, std::span<const SkippedRule> rules) {
    json.key("skipped").start_array();
    for (const SkippedRule& rule : rules) {
        json.start_object().member("sid", rule.sid).member("file", rule.file);
        json.member("line", rule.line).member("cause", rule.cause).end_object();
    }
    json.end_array();
}

void write_unused(JsonWriter& json, std::span<const UnusedSetting> settings) {
    json.key("unused_settings").start_array();
    for (const UnusedSetting& setting : settings) {
        if (!setting.matters) continue;
        json.start_object().member("name", setting.name).member("file", setting.file);
        json.member("line", setting.line).end_object();
    }
    json.end_array();
}

void write_names(JsonWriter& json, std::string_view key, const auto& names) {
    json.key(key).start_array();
    for (const auto& entry : names) json.value(entry.first);
    json.end_array();
}

void write_tuning(JsonWriter& json, const TuningReport& tuned) {
    json.key("tuning").start_object().member("enabled", tuned.enabled);
    json.member("disabled", tuned.disabled).member("actions_changed", tuned.actions_changed);
    json.member("suppressed", tuned.suppressed);
    json.member("kept_for_flowbits", tuned.kept_for_flowbits).end_object();
}

void print_json(const PreparedRules& rules, std::span<const RegexReport> regexes) {
    JsonWriter json;
    json.start_object().member("rules_loaded", rules.compiled ? rules.compiled->size() : 0);
    json.member("rules_skipped", rules.skipped.size());
    write_skipped(json, rules.skipped);
    write_unused(json, rules.unused_settings);
    write_names(json, "unknown_services", rules.unknown.services);
    write_names(json, "unknown_classes", rules.unknown.classes);
    write_names(json, "unset_flowbits", rules.unknown.flowbits);
    write_tuning(json, rules.tuned);
    write_report(json, regexes);
    fmt::print("{}\n", json.end_object().text());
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
             "Exit with status 1 if a rule is skipped, or a setting that matters is unused"},
            {"--verbose", "", "List every skipped rule, and not just one for each cause"},
            {"-T", "", "Snort's way to ask for this subcommand"},
        }),
        .run = check};
}

}  // namespace fyke
