#include "daemon/commands/hw.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/card/saved_design.h"
#include "daemon/commands/sensor.h"
#include "daemon/devices/wire.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "engine/base/text.h"
#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

constexpr std::size_t most_cells = 65'536;

constexpr CommandFlag circuit_flags[] = {
    {"--part", "NAME", "The FPGA that --arch auto fits the patterns to (default: xc7a100t)"},
    {"--lanes", "COUNT",
     "Each takes a byte a clock, or 8 in the literal stage of auto (default: 1)"},
    {"--longest-job", "BYTES", "Sizes the memories of look-ahead (default: 65536)"},
    {"--reports", "WHAT", "The ends of matches (the default), or their starts"},
    {"--units", "COUNT", "The deterministic units of nfa-split and auto (default: 1)"},
    {"--cells", "COUNT", "The length of the systolic array"},
};

// Leaves `number` alone if the flag was not given.
template <typename Number>
Result<void> read_number(const Invocation& call, std::string_view flag, std::size_t least,
                         std::size_t most, Number& number) {
    if (!call.has(flag)) return {};
    const std::string text = call.value(flag);
    const auto given = parse_unsigned(text);
    if (!given || *given < least || *given > most)
        return fail(
            fmt::format("{} takes a number from {} to {}, not '{}'", flag, least, most, text));
    number = static_cast<Number>(*given);
    return {};
}

CircuitOptions within_auto(const Invocation& call, CircuitOptions options) {
    if (call.has("--cells"))
        log_warning("--arch auto ignores --cells: its tables take new literals");
    if (options.fit.lanes > most_literal_lanes) {
        log_warning(
            fmt::format("--arch auto gets {} lanes, which take all that the stream of jobs brings",
                        most_literal_lanes));
        options.fit.lanes = most_literal_lanes;
    }
    return options;
}

std::optional<HwInput> from_manifest(const std::string& path, const Settings& settings) {
    auto source = read_design_source(path).map_error(log_error);
    if (!source) return std::nullopt;
    const std::string own(name_of(source->architecture));
    return HwInput{std::move(source->set),
                   settings.architecture.empty() ? own : settings.architecture, false,
                   source->options};
}

std::optional<HwInput> from_file(const std::string& path, const Settings& settings) {
    if (path.ends_with(".json")) return from_manifest(path, settings);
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
    const Engine collector{.name = "hw",
                           .scans_regexes = true,
                           .compile = [](const PatternSet&) { return std::unique_ptr<Matcher>(); },
                           .gates_regexes = settings.architecture == name_of(Architecture::fitted)};
    const PreparedRules rules = prepare_rules(call, settings, collector, Excerpts::few);
    if (!rules.compiled) return std::nullopt;
    if (!rules.compiled->patterns().patterns.empty())
        return HwInput{rules.compiled->patterns(), settings.architecture, rules.is_damaged};
    log_error("the rules have no content or pcre to put into a circuit");
    return std::nullopt;
}

}  // namespace

std::vector<CommandFlag> with_hw_flags(std::initializer_list<CommandFlag> own) {
    constexpr std::string_view shared[] = {"-c",    "-R",       "--rule", "--dialect",
                                           "--var", "--policy", "--arch", "-q"};
    std::vector<CommandFlag> flags{{"PATTERNS", "",
                                    "A file with one /regex/flags on each line, or a circuit's "
                                    "manifest.json; or give rules with -R"}};
    flags.insert(flags.end(), own);
    flags.insert(flags.end(), std::begin(circuit_flags), std::end(circuit_flags));
    for (const CommandFlag& flag : with_sensor_flags({}))
        if (std::ranges::count(shared, flag.name()) > 0) flags.push_back(flag);
    return flags;
}

Result<CircuitOptions> read_circuit_options(const Invocation& call, std::string_view architecture,
                                            CircuitOptions options) {
    const bool is_fitted = architecture == name_of(Architecture::fitted);
    const auto part = call.has("--part") ? find_part(call.value("--part")) : default_part;
    if (!part) return fail(part.error());
    options.fit.part = *part;
    const std::string usual = options.plan.form == LookAheadForm::ends ? "ends" : "starts";
    const std::string form = call.has("--reports") ? call.value("--reports") : usual;
    if (form != "ends" && form != "starts")
        return fail(fmt::format("--reports takes ends or starts, not '{}'", form));
    options.plan.form = form == "ends" ? LookAheadForm::ends : LookAheadForm::starts;
    if (form == "starts" && (is_fitted || architecture == name_of(Architecture::systolic)))
        return fail(fmt::format("--arch {} cannot report starts", architecture));
    return read_number(call, "--longest-job", 2, longest_wire_job, options.longest_job)
        .and_then([&] { return read_number(call, "--units", 1, max_units, options.plan.units); })
        .and_then([&] {
            return read_number(call, "--cells", is_fitted ? 0 : 2, most_cells, options.plan.cells);
        })
        .and_then([&] { return read_number(call, "--lanes", 1, most_lanes, options.fit.lanes); })
        .map([&] { return is_fitted ? within_auto(call, options) : options; });
}

std::optional<HwInput> read_hw_input(const Invocation& call) {
    auto settings = read_settings(call);
    if (!settings) return std::nullopt;
    if (settings->architecture.empty() && call.has("--part"))
        settings->architecture = name_of(Architecture::fitted);
    const bool names_rules = call.has("-R") || call.has("--rule");
    if (call.has("PATTERNS") && !names_rules) return from_file(call.value("PATTERNS"), *settings);
    const bool has_files = !settings->rule_paths.empty() || !settings->listed_rule_files.empty();
    if (!call.has("PATTERNS") && (names_rules || has_files)) return from_rules(call, *settings);
    log_error("name either a file of patterns, or rules with -R");
    return std::nullopt;
}

}  // namespace fyke
