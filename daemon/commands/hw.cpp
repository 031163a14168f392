#include "daemon/commands/hw.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/commands/sensor.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

std::optional<HwInput> from_file(const std::string& path, const Settings& settings) {
    const auto text = read_file(path == "-" ? "/dev/stdin" : path).map_error(log_error);
    if (!text) return std::nullopt;
    const PatternFile file = parse_pattern_file(*text, path);
    for (const Diagnostic& error : file.errors) log_diagnostic(error);

    HwInput input{{.patterns = {}, .groups = {{}}}, settings.architecture, !file.errors.empty()};
    for (const PatternLine& line : file.patterns) {
        input.set.groups[0].push_back(static_cast<PatternId>(input.set.patterns.size()));
        input.set.patterns.push_back(line.pattern);
    }
    if (!input.set.patterns.empty()) return input;
    log_error(fmt::format("{} has no valid /regex/flags line", path));
    return std::nullopt;
}

std::optional<HwInput> from_rules(const Invocation& call, const Settings& settings) {
    // It takes regexes as a circuit does, and makes no matcher.
    const Engine collector{.name = "hw", .scans_regexes = true, .compile = [](const PatternSet&) {
                               return std::unique_ptr<Matcher>();
                           }};
    const PreparedRules rules = prepare_rules(call, settings, collector, Excerpts::few);
    if (!rules.compiled) return std::nullopt;
    if (!rules.compiled->patterns().patterns.empty())
        return HwInput{rules.compiled->patterns(), settings.architecture, rules.is_damaged};
    log_error("the rules have no content or pcre to put into a circuit");
    return std::nullopt;
}

}  // namespace

std::vector<CommandFlag> with_hw_flags(std::initializer_list<CommandFlag> own) {
    constexpr std::string_view shared[] = {"-c", "-R", "--rule", "--var", "--arch", "-q"};
    std::vector<CommandFlag> flags{
        {"PATTERNS", "", "A file with one /regex/flags on each line; or give rules with -R"}};
    flags.insert(flags.end(), own);
    for (const CommandFlag& flag : with_sensor_flags({}))
        if (std::ranges::count(shared, flag.name()) > 0) flags.push_back(flag);
    return flags;
}

std::optional<HwInput> read_hw_input(const Invocation& call) {
    const auto settings = read_settings(call);
    if (!settings) return std::nullopt;
    const bool names_rules = call.has("-R") || call.has("--rule");
    if (call.has("PATTERNS") && !names_rules) return from_file(call.value("PATTERNS"), *settings);
    if (!call.has("PATTERNS") && (names_rules || !settings->rule_paths.empty()))
        return from_rules(call, *settings);
    log_error("name either a file of patterns, or rules with -R");
    return std::nullopt;
}

}  // namespace fyke
