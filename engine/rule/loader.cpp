#include "engine/rule/loader.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/base/text.h"
#include "engine/rule/dialect.h"
#include "engine/rule/directives.h"
#include "engine/rule/input_limits.h"
#include "engine/rule/parse_rule.h"
#include "engine/rule/plain_text.h"
#include "engine/rule/requirements.h"
#include "engine/rule/rule_sources.h"
#include "engine/rule/snort_settings.h"

namespace fyke {
namespace {

std::map<std::string, std::uint32_t> unset_flowbits(std::span<const Rule> rules) {
    using Operation = FlowbitUse::Operation;
    std::map<std::string, std::uint32_t> unset;
    for (const Rule& rule : rules)
        for (const FlowbitUse& use : rule.flowbits)
            if (use.is_test())
                for (const std::string& name : use.names) unset.emplace(name, rule.signature.sid);
    for (const Rule& rule : rules)
        for (const FlowbitUse& use : rule.flowbits)
            if (use.operation == Operation::set || use.operation == Operation::toggle)
                for (const std::string& name : use.names) unset.erase(name);
    return unset;
}

// The second pass: it parses the rules, with the variables as they stand at each.
class Loader {
public:
    Loader(RuleSources& sources, const Tuning& tuning) : sources_(sources), tuner_(tuning) {
        loaded_.diagnostics = std::move(sources.diagnostics);
        for (const RuleFile& file : sources.files)
            if (!file.source.archive.empty()) archive_signs_[file.source.archive].add(file.signs);
    }

    Definitions& definitions() { return directives_.definitions; }

    Result<void, Diagnostic> load(const Passage& passage) {
        RuleFile& file = *passage.file;
        definitions().rule_file = file.source.path;
        StatementReader statements(passage.text, file.with_commented);
        while (const auto statement = statements.next()) {
            if (is_settled(*statement)) continue;
            const std::size_t line = file.lines.line_of(statement->text);
            const Dialect filters = file.is_lua ? Dialect::snort3 : Dialect::snort2;
            if (statement->is_rule)
                add_rule(*statement, file, line);
            else if (auto done = directives_.obey(*statement, filters, file.source.path, line);
                     !done)
                loaded_.diagnostics.push_back(file.lines.diagnose(done.error(), Severity::error));
            if (loaded_.diagnostics.size() > rule_limit::diagnostics)
                return fail(too_many_faults(loaded_.diagnostics.back()));
        }
        return {};
    }

    // As in Snort, a state that turns one of these off ends its alerts but not its action.
    void add_reputation_rules() {
        for (Rule& rule : reputation_rules(sources_.reputation)) {
            const Signature& signature = rule.signature;
            const RuleLabel label{.gid = signature.gid,
                                  .sid = signature.sid,
                                  .file = signature.location.file,
                                  .action = signature.action == Action::pass ? "pass" : "block"};
            if (sources_.states.turn_off(label.gid, label.sid)) rule.suppressions.emplace_back();
            const Fate fate = tuner_.decide(label, false);
            if (!fate.is_on) ++loaded_.tuned.disabled;
            if (!fate.is_on || by_sid_.contains({label.gid, label.sid})) continue;
            tune(rule, label, Dialect::snort3, fate);
            loaded_.rules.push_back(std::move(rule));
        }
    }

    LoadedRules finish() {
        std::erase_if(loaded_.rules, [&](const Rule& rule) { return withdraw(rule.signature); });
        for (Rule& rule : take_needed_setters(loaded_.rules, woken_bits_, spares_)) {
            if (!by_sid_.try_emplace({rule.signature.gid, rule.signature.sid}).second) continue;
            loaded_.rules.push_back(std::move(rule));
            ++loaded_.tuned.kept_for_flowbits;
        }
        std::ranges::move(apply_filter_lines(directives_.filters, loaded_.rules),
                          std::back_inserter(sources_.unused));
        std::set<std::tuple<std::string, std::string, bool>> named;
        for (const UnusedSetting& setting : sources_.unused)
            if (named.emplace(setting.file, setting.name, setting.matters).second)
                loaded_.unused_settings.push_back(setting);
        std::ranges::move(sources_.states.unmatched(), std::back_inserter(loaded_.diagnostics));
        std::ranges::move(tuner_.unmatched(), std::back_inserter(loaded_.diagnostics));
        std::ranges::move(definitions().lists.take_faults(),
                          std::back_inserter(loaded_.diagnostics));
        loaded_.unknown.flowbits = unset_flowbits(loaded_.rules);
        loaded_.reference_urls = std::move(directives_.reference_urls);
        return std::move(loaded_);
    }

private:
    // An archive is one edition of a rule set, though some of its files may not show which.
    std::optional<Dialect> given_dialect(const SourceFile& file) const {
        const auto signs = archive_signs_.find(file.archive);
        const bool is_suricatas =
            signs != archive_signs_.end() && signs->second.are_suricatas(file.dialect);
        return is_suricatas ? Dialect::suricata : file.dialect;
    }

    // A rule that could be either follows most of its file, and then the configuration. Snort 2
    // has the action `block` too, but its rule sets do not use it.
    Dialect dialect_in(const RuleFile& file, const Statement& rule) const {
        const std::optional given = given_dialect(file.source);
        if (file.signs.are_suricatas(given) && !is_only_snort3(rule)) return Dialect::suricata;
        if (const auto own = dialect_of(rule)) return *own;
        const int lead = file.signs.snort2_lead();
        if (lead == 0 && given && given != Dialect::suricata) return *given;
        const bool is_snort2 =
            sources_.has_snort_conf && !file.is_lua ? lead >= 0 : lead > 0 && rule.verb != "block";
        return is_snort2 ? Dialect::snort2 : Dialect::snort3;
    }

    void add_rule(const Statement& statement, RuleFile& file, std::size_t line) {
        RuleLabel label = label_of(statement, file.source.path);
        // These stubs only ask for the alerts, which fyke raises in any case.
        if (label.gid == reputation_gid && foreign_rule(statement)) return;
        const bool has_new_action = sources_.states.apply(label);
        const Fate fate = tuner_.decide(label, file.has_policies);
        if (label.is_on && !fate.is_on) ++loaded_.tuned.disabled;
        if (!fate.is_on && !label.is_on && !statement.is_commented) {
            std::uint32_t& rev = withdrawn_[{label.gid, label.sid}];
            rev = std::max(rev, label.rev);
        }
        const bool may_be_needed = label.changes_flowbits && (label.is_on || tuner_.can_enable());
        if (!fate.is_on && !may_be_needed) return;

        if (const auto unmet = unmet_requirement(statement)) {
            if (!fate.is_on) return;
            loaded_.diagnostics.push_back(file.lines.diagnose(*unmet, Severity::warning));
            loaded_.diagnostics.back().cause = "a rule's requirements are not met";
            return;
        }
        const Dialect dialect = dialect_in(file, statement);
        auto parsed = parse_rule(statement, dialect, definitions(),
                                 has_new_action ? std::string_view(label.action) : "");
        if (!parsed) {
            if (fate.is_on) skip(label, line, file.lines.diagnose(parsed.error(), Severity::error));
            return;
        }
        Rule& rule = parsed->rule;
        rule.signature.location = {file.source.path, line};
        if (!fate.is_on) return spares_.push_back({std::move(rule), label.is_on});
        for (const std::string& name : parsed->unknown_services)
            loaded_.unknown.services.emplace(name, label.sid);
        if (!parsed->unknown_class.empty())
            loaded_.unknown.classes.emplace(parsed->unknown_class, label.sid);
        for (const Fault& warning : parsed->warnings)
            loaded_.diagnostics.push_back(file.lines.diagnose(warning, Severity::warning));
        tune(rule, label, dialect, fate);
        keep(std::move(rule), statement, file.lines);
    }

    void skip(const RuleLabel& label, std::size_t line, Diagnostic error) {
        loaded_.skipped.push_back({label.sid, error.file, line, error.message});
        error.cause = cause_in(error.message);
        error.message +=
            label.sid == 0 ? " (rule skipped)" : fmt::format(" (sid {} skipped)", label.sid);
        loaded_.diagnostics.push_back(std::move(error));
    }

    void tune(Rule& rule, const RuleLabel& label, Dialect dialect, const Fate& fate) {
        rule.enabled = true;
        if (!label.is_on) {
            ++loaded_.tuned.enabled;
            std::ranges::copy(rule.flowbits, std::back_inserter(woken_bits_));
        }
        Action action = fate.action.value_or(rule.signature.action);
        if (action == Action::drop && fate.drop_is_by_dialect && dialect == Dialect::snort2)
            action = Action::block;
        if (std::exchange(rule.signature.action, action) != action) ++loaded_.tuned.actions_changed;
        if (!fate.suppressions.empty()) ++loaded_.tuned.suppressed;
        for (const RuleChange* change : fate.suppressions) {
            const auto addresses = definitions().addresses(change->addresses);
            for (const Track track : {Track::source, Track::destination})
                if (addresses && change->track.value_or(track) == track)
                    rule.suppressions.push_back({track, *addresses});
        }
    }

    void keep(Rule rule, const Statement& statement, LineFinder& lines) {
        const auto [known, is_new] =
            by_sid_.try_emplace({rule.signature.gid, rule.signature.sid}, loaded_.rules.size());
        if (is_new) return loaded_.rules.push_back(std::move(rule));

        Rule& kept = loaded_.rules[known->second];
        const std::string earlier =
            fmt::format("{}:{}", kept.signature.location.file, kept.signature.location.line);
        const bool replaces = rule.signature.rev >= kept.signature.rev;
        if (replaces) kept = std::move(rule);
        const Fault twice{
            statement.words[0],
            fmt::format("sid {} is also at {}; keeping revision {}, from {}", kept.signature.sid,
                        earlier, kept.signature.rev, replaces ? "here" : "there")};
        loaded_.diagnostics.push_back(lines.diagnose(twice, Severity::warning));
        loaded_.diagnostics.back().cause = "a sid is used twice";
    }

    // True if a higher revision of the rule says `enable:no`.
    bool withdraw(const Signature& rule) {
        const auto later = withdrawn_.find({rule.gid, rule.sid});
        if (later == withdrawn_.end() || later->second <= rule.rev) return false;
        by_sid_.erase(later->first);
        loaded_.diagnostics.push_back(
            {.severity = Severity::warning,
             .file = rule.location.file,
             .message = fmt::format("sid {} is left out, since its revision {} is not enabled",
                                    rule.sid, later->second)});
        return true;
    }

    RuleSources& sources_;
    std::map<std::string, DialectSigns> archive_signs_;
    Tuner tuner_;
    Directives directives_;
    LoadedRules loaded_;
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> by_sid_;
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t>
        withdrawn_;  // The highest revision with `enable:no`.
    std::vector<SpareRule> spares_;
    std::vector<FlowbitUse> woken_bits_;
};

// A variable's name says what it holds, by the custom of all rule sets.
Parsed<void> check_variable(const Variable& variable, Definitions& definitions) {
    const auto discard = [](const auto& /*set*/) {};
    if (variable.name.ends_with("_PORTS")) return definitions.ports(variable.value).map(discard);
    if (variable.name.ends_with("_NET") || variable.name.ends_with("_SERVERS"))
        return definitions.addresses(variable.value).map(discard);
    return {};
}

std::vector<Diagnostic> unused_variables(std::span<const Variable> variables,
                                         const RuleSources& sources,
                                         const Definitions& definitions) {
    std::vector<Diagnostic> warnings;
    for (const auto& [name, value, may_be_unused] : variables)
        if (!may_be_unused && !definitions.is_used(name) &&
            std::ranges::count(sources.used_variables, name) == 0)
            warnings.push_back({.severity = Severity::warning,
                                .message = fmt::format("no rule uses the variable {}", name),
                                .help = definitions.similar_name(name)});
    return warnings;
}

}  // namespace

Result<LoadedRules, Diagnostic> load_rules(std::span<const SourceFile> files,
                                           std::span<const Variable> variables,
                                           const ReadInclude& read_include, const Tuning& tuning,
                                           const ListSources& lists) {
    RuleSources sources;
    if (auto read = read_sources(files, variables, read_include, !tuning.empty(), sources); !read)
        return fail(read.error());
    Loader loader(sources, tuning);
    Definitions& definitions = loader.definitions();
    definitions.list_sources = lists;
    for (const Variable& variable : variables) definitions.pin(variable.name, variable.value);
    for (const Passage& passage : sources.passages)
        if (auto done = loader.load(passage); !done) return fail(done.error());
    loader.add_reputation_rules();
    // Only now, since they may refer to variables that the files define.
    for (const RuleChange& change : tuning.changes) {
        if (change.kind != RuleChange::Kind::suppress) continue;
        if (const auto set = definitions.addresses(change.addresses); !set)
            return fail(Diagnostic{.message = "tuning.suppress: " + set.error().message,
                                   .help = set.error().help});
    }
    for (const Variable& variable : variables)
        if (const auto checked = check_variable(variable, definitions); !checked)
            return fail(Diagnostic{.message = fmt::format("the variable {} is invalid: {}",
                                                          variable.name, checked.error().message),
                                   .help = checked.error().help});
    LoadedRules loaded = loader.finish();
    std::ranges::move(unused_variables(variables, sources, definitions),
                      std::back_inserter(loaded.diagnostics));
    return loaded;
}

bool is_snort_configuration(const SourceFile& file) {
    if (has_extension(file.path, ".lua")) return true;
    const auto plain = as_plain_text(file.text);
    const auto first = StatementReader(plain ? *plain : file.text).next();
    if (!first || first->words.size() < 2) return false;
    return (first->is_rule && !first->fault) || is_directive(first->verb) ||
           is_snort2_setting(*first);
}

}  // namespace fyke
