#include "daemon/commands/regex_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "engine/match/bitparallel.h"
#include "engine/pattern/pattern_file.h"
#include "engine/rule/rule_regex.h"

namespace fyke {
namespace {

std::string_view name_of(Fidelity fidelity) {
    if (fidelity == Fidelity::exact) return "exact";
    return fidelity == Fidelity::superset ? "superset" : "declined";
}

Placement placement_of(const RegexTest& regex, const Step& step, const RuleSet& rules,
                       bool on_demand) {
    if (on_demand) {
        const Regex& automaton = regex.compiled->automaton;
        return {automaton.exact() ? Fidelity::exact : Fidelity::superset, automaton.reason()};
    }
    if (!step.scanned) return {Fidelity::declined, "it is not put into the scan"};
    const Placement& placement = rules.matcher().own_placements()[*step.scanned];
    const bool rewritten = rules.patterns().patterns[*step.scanned] != regex.pattern;
    if (placement.fidelity == Fidelity::exact && rewritten)
        return {Fidelity::superset, "it is relative, and is scanned for without its anchor"};
    return placement;
}

std::ptrdiff_t count(std::span<const RegexReport> reports, Fidelity fidelity) {
    return std::ranges::count(reports, fidelity,
                              [](const RegexReport& report) { return report.placement.fidelity; });
}

std::string sid_list(const RegexReport& report) {
    std::string list;
    for (const std::uint32_t sid : report.sids)
        list += fmt::format("{}{}", list.empty() ? "" : ",", sid);
    return list;
}

}  // namespace

std::vector<RegexReport> report_regexes(const RuleSet& rules, std::string_view engine) {
    const bool on_demand = engine == bitparallel_engine().name;
    std::map<std::string, RegexReport> distinct;
    for (const Program& program : rules.programs()) {
        for (std::size_t index = 0; index < program.steps.size(); ++index) {
            const auto* regex = std::get_if<RegexTest>(&program.rule.checks[index]);
            if (regex == nullptr) continue;
            const std::string text = to_string(regex->pattern) + (regex->relative ? "R" : "");
            const Placement placement =
                placement_of(*regex, program.steps[index], rules, on_demand);
            RegexReport& report =
                distinct.try_emplace(text, RegexReport{text, placement}).first->second;
            if (placement.fidelity < report.placement.fidelity) report.placement = placement;
            report.sids.push_back(program.rule.signature.sid);
        }
    }
    std::vector<RegexReport> reports;
    for (auto& [text, report] : distinct) {
        std::ranges::sort(report.sids);
        report.sids.erase(std::unique(report.sids.begin(), report.sids.end()), report.sids.end());
        reports.push_back(std::move(report));
    }
    std::ranges::stable_sort(reports, {},
                             [](const RegexReport& report) { return report.sids.front(); });
    return reports;
}

std::string report_line(const RegexReport& report) {
    const auto& [fidelity, reason] = report.placement;
    return fmt::format("sid {}: {}{}: {}", sid_list(report), name_of(fidelity),
                       reason.empty() ? "" : " (" + reason + ")", report.regex);
}

std::string report_summary(std::span<const RegexReport> reports) {
    const auto declined = count(reports, Fidelity::declined);
    return fmt::format("regexes: {} exact, {} superset, {} declined{}",
                       count(reports, Fidelity::exact), count(reports, Fidelity::superset),
                       declined, declined > 0 ? " and left to bitparallel" : "");
}

void write_report(JsonWriter& json, std::span<const RegexReport> reports) {
    json.member("regexes_exact", count(reports, Fidelity::exact));
    json.member("regexes_superset", count(reports, Fidelity::superset));
    json.member("regexes_declined", count(reports, Fidelity::declined));
    json.key("regexes").start_array();
    for (const RegexReport& report : reports) {
        json.start_object().member("regex", report.regex).key("sids").array(report.sids);
        json.member("compiled", name_of(report.placement.fidelity));
        json.member("reason", report.placement.reason).end_object();
    }
    json.end_array();
}

}  // namespace fyke
