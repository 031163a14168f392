// `fyke alerts`: logs through a filter, into one of several views.
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <thread>

#include "daemon/commands/alerts_views.h"
#include "daemon/inspect/read/second_reading.h"
#include "daemon/inspect/read/source.h"
#include "daemon/inspect/view/filter.h"
#include "daemon/log/times.h"
#include "daemon/settings/rule_files.h"
#include "daemon/settings/values.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "daemon/system/passwords.h"
#include "daemon/system/signals.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::chrono::milliseconds look_for_alerts_every{100};
constexpr const char* usual_log_folder = "/var/log/fyke";

constexpr CommandFlag filter_flags[] = {
    {"--since", "TIME", "From this time: '2024-03-07 21:42', or a while ago such as 2h"},
    {"--until", "TIME", "Before this time"},
    {"--sid", "SIDS", "Of these rules: 2001,3000-3999, or 1:2001,3:17", "", true},
    {"--priority", "NUMBERS", "Of these priorities: 1, or 1-2", "", true},
    {"--class", "TEXT", "Of this classtype, or with this in the class's words"},
    {"--action", "NAMES", "allowed, would_block or blocked; or Snort's word, such as drop", "",
     true},
    {"--host", "NETWORKS", "From or to these: 10.0.0.0/8,::1, 10.0.0.1:25, or !10.0.0.1", "", true},
    {"--src", "NETWORKS", "From these", "", true},
    {"--dst", "NETWORKS", "To these", "", true},
    {"--port", "PORTS", "From or to these: 80,8000-8099", "", true},
    {"--msg", "TEXT", "With this in the message or the summary, in any case; repeatable", "", true},
    {"--flow", "ID", "Every record of this flow, as a story from its DNS answer to its end"},
    {"--where", "FIELD=VALUE",
     "With this value in any field, such as tls.sni=example.com; repeatable", "", true},
};

constexpr CommandFlag view_flags[] = {
    {"--type", "TYPES", "Read these EVE records in place of alerts: dns,tls,fileinfo, or all", "",
     true},
    {"-A,--format", "FORMAT",
     "Print them as fast, full, csv, json, eve, unified2, pcapng or syslog"},
    {"--json", "", "Print them as JSON, with every field that the log has"},
    {"--fields", "NAMES", "The fields to print in csv and json"},
    {"-f,--follow", "", "Print the last ten, and then alerts as they come, across rotation"},
    {"-n,--limit", "N", "Print only the last N alerts, or the first N of --top"},
    {"--count", "", "Print how many there are"},
    {"--top", "FIELD", "Count them by a field, such as sid, src_addr or tls.sni"},
    {"--summary", "", "Print one screen about them, as is done with no filter"},
    {"--show", "", "Print the last of them in full, with its bytes"},
    {"--nth", "N", "Show the Nth of them instead"},
    {"--html", "FILE", "Write a page to explore them in; - is standard output"},
    {"-R,--rules", "PATH", "Rules, for their text and for what the log lacks; repeatable", "",
     true},
    {"--columns", "NAMES", "The fields of a csv log, if they are not Snort's usual ones"},
    {"-U,--utc", "", "Read and print times in UTC, not local time"},
    {"-y", "", "Print Snort's times with the year"},
    {"--year", "YEAR", "The year of times that have none; by default, from the file's age"},
    {"-q,--quiet", "", "Say nothing on standard error but warnings and errors"},
};

// A list that is given twice is one longer list.
Result<AlertFilter> filter_of(const Invocation& call) {
    AlertFilter filter;
    for (const CommandFlag& flag : filter_flags) {
        std::vector<std::string> texts = call.values(flag.name());
        const bool is_list = flag.name() != "--where" && flag.name() != "--msg";
        for (; is_list && texts.size() > 1; texts.pop_back()) texts[0] += ',' + texts.back();
        for (const std::string& text : texts)
            if (const auto added = filter.add(flag.name(), text, call.has("-U")); !added)
                return fail(added.error());
    }
    return filter;
}

Result<EventTypes> types_of(const Invocation& call) {
    if (!call.has("--type"))
        return call.has("--flow") && !call.has("--html") ? EventTypes::all()
                                                         : EventTypes::only("alert");
    return EventTypes::parse(fmt::to_string(fmt::join(call.values("--type"), ",")))
        .map_error([](const std::string& error) { return "--type: " + error; });
}

Result<ReadOptions> read_options_of(const Invocation& call) {
    const auto types = types_of(call);
    if (!types) return fail(types.error());
    ReadOptions options{.utc = call.has("-U"), .follows = call.has("-f"), .types = *types};
    if (call.has("--year")) {
        const auto year = parse_count(call.value("--year"), {1970, 2200});
        if (!year) return fail("--year: " + year.error());
        options.year = static_cast<int>(*year);
    }
    if (call.has("--columns")) {
        FieldChoice columns{.has_usual = false};
        if (const auto added = add_fields(call.value("--columns"), columns); !added)
            return fail("--columns: " + added.error());
        options.csv_fields = fields_of(AlertFormat::csv, columns);
    }
    return options;
}

// Any other file may be a log that is not being read, or a slip of the shell.
bool may_be_a_page(const std::string& path) {
    std::error_code error;
    if (!std::filesystem::is_regular_file(path, error)) return true;
    const std::string name = lower_case(std::filesystem::canonical(path, error).native());
    char first = '<';
    std::ifstream(path) >> first;
    return name.ends_with(".html") || name.ends_with(".htm") || first == '<';
}

Result<RuleIndex> rule_index_of(const Invocation& call) {
    if (!call.has("-R")) return RuleIndex();
    auto loaded = load_rule_files({.rule_paths = call.values("-R")}, {});
    if (!loaded) return fail(loaded.error().message);
    if (!loaded->skipped.empty())
        log_info(fmt::format("{} skipped; `fyke check` says why",
                             counted(loaded->skipped.size(), "rule")));
    return RuleIndex(std::move(loaded->rules), RuleTexts());
}

std::vector<std::string> logs_of(const Invocation& call) {
    if (call.has("LOG")) return call.values("LOG");
    struct stat input {};
    const bool is_fed = fstat(STDIN_FILENO, &input) == 0 && !S_ISCHR(input.st_mode);
    return {is_fed ? "-" : usual_log_folder};
}

// An age such as 2h would mean another time when the page is read.
std::string lasting_value(std::string_view flag, const std::string& text, bool utc) {
    if (flag != "--since" && flag != "--until") return text;
    return eve_time(parse_moment(text, utc, std::chrono::system_clock::now()).value_or(Time{}),
                    utc);
}

PageOrigin origin_of(const Invocation& call) {
    PageOrigin origin{.utc = call.has("-U")};
    std::string& subject = origin.subject;
    for (const std::string& log : logs_of(call)) {
        const auto redis = parse_redis_url(log);
        subject += (subject.empty() ? "" : ", ") + (redis ? "Redis at " + redis->server.text()
                                                    : log == "-" ? "standard input"
                                                                 : without_passwords(log));
        origin.logs.push_back(without_passwords(log));
    }
    if (origin.utc) origin.reading.emplace_back("-U");
    for (const char* flag : {"-R", "--columns", "--year"})
        for (const std::string& text : call.values(flag))
            origin.reading.insert(origin.reading.end(), {flag, text});
    for (const CommandFlag& flag : filter_flags)
        for (const std::string& text : call.values(flag.name())) {
            subject += fmt::format(" {} {}", flag.name(), text);
            origin.filters.emplace_back(flag.name());
            origin.filters.push_back(lasting_value(flag.name(), text, origin.utc));
        }
    if (call.has("--flow")) origin.filters.insert(origin.filters.end(), {"--type", "alert"});
    return origin;
}

Result<void> check_page_path(const Invocation& call, const ReadOptions& options,
                             const FilesRead& rule_files) {
    const std::string page = call.value("--html");
    if (!call.has("--html") || page == "-") return {};
    for (const std::string& log : logs_of(call))
        if (is_log_of(log, page, options))
            return fail(fmt::format("--html would overwrite the log {}", page));
    if (rule_files.has(page))
        return fail(fmt::format("--html would overwrite the rule file {}", page));
    if (may_be_a_page(page)) return {};
    return fail(fmt::format("--html would overwrite {}, which is not a web page", page));
}

struct AlertQuery {
    AlertSources sources{};
    AlertFilter& filter;
    const RuleIndex& rules;
    AlertView& view;
    std::uint64_t read = 0;
    bool is_damaged = false;
    std::optional<SecondReading> second_reading{};

    void open(const std::string& log, const ReadOptions& options) {
        auto opened =
            open_sources(log, second_reading ? second_reading->watch(log, options) : options)
                .map_error(log_error);
        if (opened) std::ranges::move(*opened, std::back_inserter(sources));
        is_damaged |= !opened;
    }

    void read_what_is_there() {
        LogRecord record;
        for (const auto& source : sources) {
            for (; !stop_requested() && source->next(record); ++read) {
                if (record.is_alert()) rules.complete(record);
                if (!filter.passes(record)) continue;
                if (source->read_rest(record) && record.is_alert()) rules.complete(record);
                view.add(record);
            }
        }
    }

    void follow() {
        while (view.catch_up() && !stop_requested() &&
               !std::ranges::all_of(sources, &AlertSource::has_ended)) {
            std::this_thread::sleep_for(look_for_alerts_every);
            read_what_is_there();
        }
    }

    Result<void> read_context(ReadOptions options) {
        if (!second_reading) return {};
        options.wanted = as_field_set(FlowStory::fields());
        return second_reading->read(options,
                                    [&](const LogRecord& record) { view.add_context(record); });
    }

    void warn_of_idle_filters(const EventTypes& types) const {
        if (read == 0) return;
        for (const std::string_view flag : filter.idle_flags())
            log_warning(fmt::format("these {} lack the field that {} tests",
                                    types.is_only_alerts() ? "alerts" : "records", flag));
    }
};

ExitStatus inspect_alerts(const Invocation& call) {
    set_quiet(call.has("-q"));
    auto filter = filter_of(call);
    if (!filter) return cannot_run(filter.error());
    auto options = read_options_of(call);
    if (!options) return cannot_run(options.error());
    FilesRead rule_files;
    auto rules = rule_index_of(call);
    if (!rules) return cannot_run(rules.error());
    const auto view = choose_view(
        call, *rules, {options->types, !filter->empty() || call.has("--type"), origin_of(call)});
    if (!view) return cannot_run(view.error());
    AlertFieldSet tested = filter->fields();
    if (call.has("-R")) tested |= as_field_set({"rule"});
    options->wanted = (*view)->fields() | tested;
    if (!filter->empty()) options->tested = tested;

    if (const auto checked = check_page_path(call, *options, rule_files); !checked)
        return cannot_run(checked.error());

    AlertQuery query{.filter = *filter, .rules = *rules, .view = **view};
    if (const auto types = (*view)->context_types()) query.second_reading.emplace(*types);
    for (const std::string& log : logs_of(call)) query.open(log, *options);
    if (query.sources.empty()) return ExitStatus::cannot_run;
    if (options->follows) catch_stop_signals();
    query.read_what_is_there();
    if (options->follows) query.follow();

    for (const auto& source : query.sources) query.is_damaged |= source->finish();
    if (query.read == 0 && query.is_damaged) return cannot_run("no alert could be read");
    query.warn_of_idle_filters(options->types);
    if (query.read == 0 && !options->types.has("alert"))
        log_info("there are no such records; a sensor logs them with -A eve --records all");
    if (const auto done = query.read_context(*options); !done) return cannot_run(done.error());
    if (const auto finished = (*view)->finish(); !finished) return cannot_run(finished.error());
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
        return cannot_run("cannot write to standard output: " + system_error_text());
    return query.is_damaged ? ExitStatus::damaged_input : ExitStatus::done;
}

}  // namespace

Command alerts_command() {
    std::vector<CommandFlag> flags{
        {"LOG", "",
         "A log of fyke's, Snort's or Suricata's, even compressed; a folder; redis://HOST; or -",
         "", true}};
    for (const CommandFlag& flag : filter_flags) flags.push_back(flag);
    for (const CommandFlag& flag : view_flags) flags.push_back(flag);
    return {.name = "alerts",
            .summary = "Summarise, filter, count, follow and convert alerts and records",
            .examples =
                "fyke alerts /var/log/fyke\n"
                "fyke alerts /var/log/fyke --since 2h --host 10.0.0.0/8 --top sid\n"
                "fyke alerts /var/log/fyke --sid 2001 --show -R rules\n"
                "fyke alerts /var/log/fyke --flow 1850631973331226\n"
                "fyke alerts /var/log/fyke --type tls --src 10.0.0.7 --top tls.sni\n"
                "fyke alerts redis://collector -f --priority 1\n"
                "fyke alerts unified2.log.* -R rules -A eve\n"
                "fyke alerts /var/log/fyke --html alerts.html",
            .flags = flags,
            .run = inspect_alerts};
}

}  // namespace fyke
