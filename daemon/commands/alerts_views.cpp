#include "daemon/commands/alerts_views.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <deque>
#include <filesystem>

#include "daemon/inspect/view/detail.h"
#include "daemon/inspect/view/record_text.h"
#include "daemon/inspect/view/summary.h"
#include "daemon/log/format.h"
#include "daemon/settings/values.h"
#include "daemon/system/log.h"
#include "daemon/system/output_file.h"

namespace fyke {
namespace {

using ChosenView = Result<std::unique_ptr<AlertView>>;

constexpr std::size_t usual_limit = 10;

class ListView final : public AlertView {
public:
    // With `last`, only so many are printed of those that come before the first catch_up().
    ListView(AlertFormat format, const FieldChoice& fields, TimeStyle style,
             std::optional<std::size_t> last)
        : encoder_(format, fields, style),
          fields_(as_field_set(fields_of(format, fields))),
          is_painted_(format == AlertFormat::fast && terminal_.has_colour()),
          last_(last) {}

    AlertFieldSet fields() const override { return fields_; }

    void add(const LogRecord& alert) override {
        if (!last_) return print(alert);
        held_.push_back(alert);
        if (held_.size() > *last_) held_.pop_front();
    }

    bool catch_up() override {
        for (; !held_.empty(); held_.pop_front()) print(held_.front());
        last_.reset();
        return std::fflush(stdout) == 0;
    }

    Result<void> finish() override {
        catch_up();
        return {};
    }

private:
    void print(const LoggedAlert& alert) {
        record_.clear();
        encoder_.append(record_, alert);
        if (is_painted_)
            record_ = terminal_.paint(style_of_priority(alert.number("priority").value_or(0)),
                                      record_.substr(0, record_.size() - 1)) +
                      '\n';
        print_view(record_);
    }

    Terminal terminal_ = Terminal::of_standard_output();
    AlertEncoder encoder_;
    AlertFieldSet fields_;
    bool is_painted_;
    std::optional<std::size_t> last_;
    std::deque<LoggedAlert> held_;
    std::string record_;
};

class CountView final : public AlertView {
public:
    AlertFieldSet fields() const override { return {}; }
    void add(const LogRecord& /*record*/) override { ++count_; }
    Result<void> finish() override { return print_view(fmt::format("{}\n", count_)); }

private:
    std::uint64_t count_ = 0;
};

class TopView final : public AlertView {
public:
    TopView(TopValues values, std::size_t most, bool is_json)
        : values_(std::move(values)), most_(most), is_json_(is_json) {}

    AlertFieldSet fields() const override { return as_field_set(values_.fields()); }
    void add(const LogRecord& record) override { values_.add(record); }

    Result<void> finish() override {
        print_view(is_json_ ? values_.json(most_)
                            : values_.text(most_, Terminal::of_standard_output()));
        std::fflush(stdout);
        if (values_.is_field_lacking())
            log_warning(fmt::format("none of these has the field {}", values_.name()));
        if (values_.size() > most_)
            log_info(fmt::format("and {} more; -n shows more", values_.size() - most_));
        return {};
    }

private:
    TopValues values_;
    std::size_t most_;
    bool is_json_;
};

class SummaryView final : public AlertView {
public:
    SummaryView(bool utc, bool is_of_alerts) : summary_(utc, is_of_alerts) {}

    AlertFieldSet fields() const override { return as_field_set(AlertSummary::fields()); }
    void add(const LogRecord& record) override { summary_.add(record); }
    Result<void> finish() override {
        return print_view(summary_.text(Terminal::of_standard_output()));
    }

private:
    AlertSummary summary_;
};

class DetailView final : public AlertView {
public:
    DetailView(RuleIndex& rules, std::optional<std::size_t> nth, bool utc, bool is_of_alerts)
        : rules_(rules), nth_(nth), utc_(utc), noun_(is_of_alerts ? "alert" : "record") {}

    void add(const LogRecord& record) override {
        ++count_;
        if (nth_ && count_ != *nth_) return;
        if (record.is_alert()) chosen_ = record;
        other_ = record.is_alert() ? "" : record_detail(record, terminal_);
    }

    Result<void> finish() override {
        if (count_ == 0) return fail(fmt::format("no {} matches", noun_));
        if (nth_ > count_)
            return fail(fmt::format("--nth: there is no {} {} among {}", noun_, *nth_, count_));
        if (count_ > 1)
            log_info(fmt::format("{} {} of {}; --nth shows another", noun_, nth_.value_or(count_),
                                 count_));
        return print_view(other_.empty() ? alert_detail(chosen_, rules_, utc_, terminal_) : other_);
    }

private:
    RuleIndex& rules_;
    std::optional<std::size_t> nth_;
    bool utc_;
    std::string_view noun_;
    Terminal terminal_ = Terminal::of_standard_output();
    std::size_t count_ = 0;
    LoggedAlert chosen_;
    std::string other_;  // The text, if the chosen record is no alert.
};

class PageView final : public AlertView {
public:
    PageView(RuleIndex& rules, std::string path, PageOrigin origin)
        : page_(rules), path_(std::move(path)), origin_(std::move(origin)) {}

    void add(const LogRecord& alert) override { page_.add(alert); }

    std::optional<EventTypes> context_types() const override { return EventTypes::all(); }
    void add_context(const LogRecord& record) override { page_.add_context(record); }

    Result<void> finish() override {
        if (page_.left_out() > 0)
            log_warning(fmt::format(
                "the page holds the first {} and leaves out {}; narrow them with --since",
                counted(AlertPage::most_rows, "alert"), with_commas(page_.left_out())));
        const std::string html = page_.html(origin_);
        if (path_ == "-") return print_view(html);
        std::error_code ignored;  // Making the file fails too, and says why.
        std::filesystem::create_directories(std::filesystem::path(path_).parent_path(), ignored);
        return replace_file(path_, html);
    }

private:
    AlertPage page_;
    std::string path_;
    PageOrigin origin_;
};

Result<std::optional<std::size_t>> count_flag(const Invocation& call, std::string_view flag,
                                              std::size_t least) {
    if (!call.has(flag)) return std::nullopt;
    const auto count = parse_count(call.value(flag), {least, 1'000'000'000});
    if (!count) return fail(fmt::format("{}: {}", flag, count.error()));
    return *count;
}

// Each group of flags asks for another view.
Result<void> check_one_view(const Invocation& call) {
    const bool is_json_a_list = !call.has("--top") && !call.has("--count");
    const std::vector<std::vector<std::string_view>> views{
        {"-A", "-f", "--fields", is_json_a_list ? "--json" : ""},
        {"--count"},
        {"--top"},
        {"--summary"},
        {"--show", "--nth"},
        {"--html"}};
    std::string_view first;
    for (const auto& flags : views) {
        const auto given =
            std::ranges::find_if(flags, [&](std::string_view flag) { return call.has(flag); });
        if (given == flags.end()) continue;
        if (!first.empty()) return fail(fmt::format("{} and {} do not go together", first, *given));
        first = *given;
    }
    if (call.has("-A") && call.has("--json")) return fail("-A and --json do not go together");
    return {};
}

ChosenView list_view(const Invocation& call, TimeStyle style, std::optional<std::size_t> last) {
    const bool is_json = call.has("--json") || call.has("--fields");
    const auto format = parse_alert_format(call.has("-A") ? call.value("-A")
                                           : is_json      ? "json"
                                                          : "fast");
    if (!format || !*format)
        return fail("-A: " + (format ? "none would print nothing" : format.error()));
    if (is_binary(**format) && isatty(STDOUT_FILENO))
        return fail(
            fmt::format("{} is not for a terminal; send it to a file", format_name(**format)));

    FieldChoice fields{.has_usual = !call.has("--fields"),
                       .has_payload = *format == AlertFormat::eve};
    if (call.has("--fields")) {
        if (const auto added = add_fields(call.value("--fields"), fields); !added)
            return fail("--fields: " + added.error());
    } else if (*format == AlertFormat::json) {
        fields.named = all_alert_fields();
    }
    return std::make_unique<ListView>(**format, fields, style, last);
}

// Of records that need not be alerts.
ChosenView mixed_list_view(const Invocation& call, bool utc, std::optional<std::size_t> last) {
    if (call.has("--fields") ||
        (call.has("-A") && parse_alert_format(call.value("-A")) != AlertFormat::eve))
        return fail(
            fmt::format("{} is for alerts; add --type alert, or print the records with --json",
                        call.has("--fields") ? "--fields" : "-A " + call.value("-A")));
    const bool is_eve = call.has("-A") || call.has("--json");
    if (call.has("--flow") && !is_eve && !last && !call.has("--type") && !call.has("-f"))
        return flow_story_view(call.value("--flow"), utc);
    return record_list_view(is_eve, utc, last);
}

}  // namespace

Result<void> print_view(std::string_view text) {
    std::fwrite(text.data(), 1, text.size(), stdout);
    return {};
}

ChosenView choose_view(const Invocation& call, RuleIndex& rules, const AlertSelection& selection) {
    if (const auto checked = check_one_view(call); !checked) return fail(checked.error());
    const auto limit = count_flag(call, "-n", 0);
    const auto nth = count_flag(call, "--nth", 1);
    if (!limit || !nth) return fail((limit ? nth : limit).error());
    const TimeStyle style{.utc = call.has("-U"), .year = call.has("-y")};
    const bool is_of_alerts = selection.types.is_only_alerts();

    if (call.has("--top")) {
        const auto field = RecordField::named(call.value("--top"));
        if (!field) return fail("--top: " + field.error());
        return std::make_unique<TopView>(TopValues(*field, style), limit->value_or(usual_limit),
                                         call.has("--json"));
    }
    if (*limit &&
        (call.has("--count") || call.has("--summary") || call.has("--show") || call.has("--html")))
        return fail("-n is for lists and for --top");
    if (call.has("--count")) return std::make_unique<CountView>();
    if (call.has("--show") || *nth)
        return std::make_unique<DetailView>(rules, *nth, style.utc, is_of_alerts);
    if (call.has("--html") && !is_of_alerts)
        return fail("--html lists alerts, and finds the other records by itself; leave out --type");
    if (call.has("--html"))
        return std::make_unique<PageView>(rules, call.value("--html"), selection.origin);
    const bool is_list = selection.is_filtered || *limit || call.has("-A") || call.has("--json") ||
                         call.has("--fields") || call.has("-f");
    if (call.has("--summary") || !is_list)
        return std::make_unique<SummaryView>(style.utc, is_of_alerts);
    const bool starts_with_last = call.has("-f") && !call.has("--since") && !call.has("--flow");
    const auto last = !*limit && starts_with_last ? usual_limit : *limit;
    return is_of_alerts ? list_view(call, style, last) : mixed_list_view(call, style.utc, last);
}

}  // namespace fyke
