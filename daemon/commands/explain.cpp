// `fyke explain`: a replay of one capture, watched for the sake of one rule.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/commands/sensor.h"
#include "daemon/inspect/explain/report.h"
#include "daemon/inspect/view/rule_index.h"
#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "daemon/settings/tuning_keys.h"
#include "daemon/settings/values.h"
#include "daemon/system/log.h"
#include "daemon/worker/worker.h"
#include "engine/base/text.h"
#include "engine/rule/selector.h"
#include "engine/rule/statement.h"

namespace fyke {
namespace {

struct AskedRule {
    std::optional<std::uint64_t> gid;
    std::uint32_t sid = 0;
    std::optional<std::uint64_t> draft_rev{};  // If --rule gives it.

    bool is(const Signature& rule) const {
        return rule.sid == sid && gid.value_or(rule.gid) == rule.gid;
    }
};

// Those of --rule. The sid is 0 in one that has none.
std::vector<AskedRule> drafts_of(const Invocation& call) {
    std::vector<AskedRule> drafts;
    for (const std::string& text : call.values("--rule")) {
        std::string_view rest = text;
        while (const auto statement = take_statement(rest)) {
            if (!statement->is_rule) continue;
            const RuleLabel label = label_of(*statement, "--rule");
            AskedRule draft{.gid = label.gid, .sid = label.sid, .draft_rev = 0};
            for (const auto& [name, value, written] : statement->options)
                if (name == "rev") draft.draft_rev = parse_unsigned(trim(value, "\" ")).value_or(0);
            drafts.push_back(draft);
        }
    }
    return drafts;
}

// By --sid, or else the last of --rule.
Result<AskedRule> asked_rule(const Invocation& call) {
    const std::vector<AskedRule> drafts = drafts_of(call);
    if (!call.has("--sid")) {
        if (!call.has("--rule"))
            return fail("name the rule to explain, with --sid N or --rule TEXT");
        return drafts.empty() ? AskedRule{.gid = 1, .draft_rev = 0} : drafts.back();
    }
    const std::string text = call.value("--sid");
    const auto parts = split(text, "[:]");
    const auto sid =
        parse_count(parts.empty() ? "" : parts[parts.size() > 1 ? 1 : 0], {1, UINT32_MAX});
    if (!sid) return fail("--sid: " + sid.error());
    AskedRule asked{parts.size() > 1 ? parse_unsigned(parts[0]) : std::nullopt,
                    static_cast<std::uint32_t>(*sid)};
    for (const AskedRule& draft : drafts)
        if (draft.sid == asked.sid && (!asked.gid || asked.gid == draft.gid)) asked = draft;
    return asked;
}

Explanation explain_skip(const SkippedRule& skipped) {
    return {.sid = skipped.sid,
            .place = fmt::format("{}:{}", skipped.file, skipped.line),
            .cause = {"skipped", "The rule was skipped: " + skipped.cause}};
}

// Why a rule of --rule is not the one in use, if it is not. `loaded` has its sid, or is null.
std::optional<Explanation> explain_unused_draft(const AskedRule& asked, const Signature* loaded,
                                                const PreparedRules& rules) {
    if (!asked.draft_rev) return std::nullopt;
    for (const SkippedRule& skipped : rules.skipped)
        if (skipped.file == "--rule" && skipped.sid == asked.sid) return explain_skip(skipped);
    if (loaded == nullptr || (loaded->location.file == "--rule" && loaded->rev == asked.draft_rev))
        return std::nullopt;
    return Explanation{
        .gid = loaded->gid,
        .sid = asked.sid,
        .place = "--rule",
        .cause = {
            "superseded",
            fmt::format("The rule is superseded by revision {} at {}:{}; give it that rev, or "
                        "another sid",
                        loaded->rev, loaded->location.file, loaded->location.line)}};
}

// Loads the rules again without what may have turned this one off, to see whether it appears.
Result<Explanation> explain_absence(const AskedRule& asked, const Invocation& call,
                                    Settings settings, const PreparedRules& rules) {
    const auto skipped = std::ranges::find(rules.skipped, asked.sid, &SkippedRule::sid);
    if (skipped != rules.skipped.end() && !asked.draft_rev) return explain_skip(*skipped);
    settings.tuning = {};
    settings.sid_lists.clear();
    for (const char* why :
         {"The policy or the tuning has turned the rule off",
          "The rule is commented out, or has enable:no; tuning.enable turns it on"}) {
        const auto loaded =
            load_rule_files(settings, call.values("--rule")).value_or(LoadedRules{});
        for (const Rule& rule : loaded.rules)
            if (const Signature& found = rule.signature; rule.enabled && asked.is(found))
                return Explanation{found.gid,
                                   found.sid,
                                   found.message,
                                   fmt::format("{}:{}", found.location.file, found.location.line),
                                   0,
                                   {"disabled", why}};
        add_changes({}, fmt::format("{}:{}", asked.gid.value_or(1), asked.sid), settings.tuning);
    }
    return fail(fmt::format("no rule has the sid {}; name its file with -R or -c", asked.sid));
}

// On the worker that `replay` uses, with nowhere for its alerts to go.
Totals play_through(Port& port, WorkerSetup setup) {
    AlertWriter nowhere({}, {.formats = {}, .queue = 1}, WhenFull::lose);
    Worker worker(port, nowhere, std::move(setup));
    while (worker.turn()) continue;
    return worker.totals();
}

void print_explanation(const Explanation& explanation, const Invocation& call) {
    fmt::print("{}", call.has("--json")
                         ? explanation_json(explanation)
                         : explanation_text(explanation, Terminal::of_standard_output()));
}

ExitStatus explain(const Invocation& call) {
    const auto asked = asked_rule(call);
    if (!asked) return cannot_run(asked.error());
    const auto most = parse_count(call.has("-n") ? call.value("-n") : "3", {1, 1000});
    if (!most) return cannot_run("-n: " + most.error());
    auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    const std::string path = call.value("CAPTURE");
    const auto port = CapturePort::open(path);
    if (!port) return cannot_run(fmt::format("{}: {}", path, port.error().message));
    const auto filter = BpfFilter::compile(settings->bpf, settings->pipeline.tunnel_ports);
    if (!filter) return cannot_run(filter.error());
    const PreparedRules rules = prepare_rules(call, *settings, Excerpts::few);
    if (!rules.compiled && rules.skipped.empty()) return ExitStatus::cannot_run;

    const auto programs = rules.compiled ? rules.compiled->programs() : std::span<const Program>();
    const auto program = std::ranges::find_if(
        programs, [&](const Program& each) { return asked->is(each.rule.signature); });
    const Signature* loaded = program == programs.end() ? nullptr : &program->rule.signature;
    if (const auto unused = explain_unused_draft(*asked, loaded, rules)) {
        print_explanation(*unused, call);
        return ExitStatus::done;
    }
    if (loaded == nullptr) {
        const auto absence = explain_absence(*asked, call, *settings, rules);
        if (!absence) return cannot_run(absence.error());
        print_explanation(*absence, call);
        return ExitStatus::done;
    }

    Explainer explainer(*rules.compiled, static_cast<RuleId>(program - programs.begin()),
                        RuleTexts(call.values("--rule")).find(program->rule.signature),
                        settings->pipeline.limits, *most);
    settings->pipeline.is_inline = call.has("-Q");
    settings->pipeline.evidence = EvidenceLevel::none;
    settings->pipeline.observer = &explainer;
    const Totals totals = play_through(**port, {.rules = rules.compiled,
                                                .options = settings->pipeline,
                                                .filter = *filter,
                                                .bypass = settings->bypass,
                                                .is_monitoring = settings->monitor});
    print_explanation(explainer.finish(totals.pipeline, totals.filtered + totals.bypassed), call);
    for (const std::string& omission : (*port)->omissions())
        log_warning(fmt::format("{}: {}", path, omission));
    if (!(*port)->damage().empty()) log_error(fmt::format("{}: {}", path, (*port)->damage()));
    return (*port)->damage().empty() && !rules.is_damaged ? ExitStatus::done
                                                          : ExitStatus::damaged_input;
}

}  // namespace

Command explain_command() {
    std::vector<CommandFlag> flags = with_sensor_flags({
        {.names = "CAPTURE",
         .value = "",
         .help = "A pcap or pcapng file, compressed or not; or -",
         .is_required = true},
        {"--sid", "N", "The rule to explain; by default, the last of --rule"},
        {"-n,--limit", "N", "Show up to so many packets (default: 3)"},
        {"--json", "", "Print the explanation as JSON"},
        {"-Q,--inline", "", "Act as if inline: drop and block"},
    });
    std::erase_if(flags, [](const CommandFlag& flag) {
        return flag.setting.starts_with("alerts.") || flag.name() == "-z";
    });
    return {
        .name = "explain",
        .summary = "Say why a rule did or did not fire on a capture",
        .examples =
            "fyke explain -R rules --sid 1000104 traffic.pcap\n"
            "fyke explain --rule 'alert http (http_uri; content:\"/admin\"; sid:1;)' traffic.pcap",
        .flags = flags,
        .run = explain};
}

}  // namespace fyke
