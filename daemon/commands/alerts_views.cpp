#include "daemon/commands/alerts_views.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <deque>
#include <filesystem>

#include "daemon/inspect/view/detail.h"
#include "daemon/inspect/view/page.h"
#include "daemon/inspect/view/summary.h"
#include "daemon/log/format.h"
#include "daemon/settings/values.h"
#include "daemon/system/log.h"
#include "daemon/system/output_file.h"

namespace fyke {
namespace {

using ChosenView = Result<std::unique_ptr<AlertView>>;

constexpr std::size_t usual_limit = 10;

// A failure shows in ferror().
Result<void> put(std::string_view text) {
    std::fwrite(text.data(), 1, text.size(), stdout);
    return {};
}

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

    void add(const LoggedAlert& alert) override {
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
        put(record_);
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
    void add(const LoggedAlert& /*alert*/) override { ++count_; }
    Result<void> finish() override { return put(fmt::format("{}\n", count_)); }

private:
    std::uint64_t count_ = 0;
};

class TopView final : public AlertView {
public:
    TopView(TopValues values, std::size_t most, bool is_json)
        : values_(std::move(values)), most_(most), is_json_(is_json) {}

    AlertFieldSet fields() const override { return as_field_set(values_.fields()); }
    void add(const LoggedAlert& alert) override { values_.add(alert); }

    Result<void> finish() override {
        put(is_json_ ? values_.json(most_) : values_.text(most_, Terminal::of_standard_output()));
        std::fflush(stdout);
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
    explicit SummaryView(bool utc) : summary_(utc) {}

    AlertFieldSet fields() const override { return as_field_set(AlertSummary::fields()); }
    void add(const LoggedAlert& alert) override { summary_.add(alert); }
    Result<void> finish() override { return put(summary_.text(Terminal::of_standard_output())); }

private:
    AlertSummary summary_;
};

class DetailView final : public AlertView {
public:
    DetailView(RuleIndex& rules, std::optional<std::size_t> nth, bool utc)
        : rules_(rules), nth_(nth), utc_(utc) {}

    void add(const LoggedAlert& alert) override {
        ++count_;
        if (!nth_ || count_ == *nth_) chosen_ = alert;
    }

    Result<void> finish() override {
        if (count_ == 0) return fail("no alert matches");
        if (!chosen_)
            return fail(fmt::format("--nth: there is no alert {} among {}", *nth_, count_));
        if (count_ > 1)
            log_info(
                fmt::format("alert {} of {}; --nth shows another", nth_.value_or(count_), count_));
        return put(alert_detail(*chosen_, rules_, utc_, Terminal::of_standard_output()));
    }

private:
    RuleIndex& rules_;
    std::optional<std::size_t> nth_;
    bool utc_;
    std::size_t count_ = 0;
    std::optional<LoggedAlert> chosen_;
};

class PageView final : public AlertView {
public:
    PageView(RuleIndex& rules, std::string path, std::string subject, bool utc)
        : page_(rules), path_(std::move(path)), subject_(std::move(subject)), utc_(utc) {}

    void add(const LoggedAlert& alert) override { page_.add(alert); }

    Result<void> finish() override {
        if (page_.left_out() > 0)
            log_warning(fmt::format(
                "the page holds the first {} and leaves out {}; narrow them with --since",
                counted(AlertPage::most_rows, "alert"), with_commas(page_.left_out())));
        const std::string html = page_.html(subject_, utc_);
        if (path_ == "-") return put(html);
        std::error_code ignored;  // Making the file fails too, and says why.
        std::filesystem::create_directories(std::filesystem::path(path_).parent_path(), ignored);
        return replace_file(path_, html);
    }

private:
    AlertPage page_;
    std::string path_;
    std::string subject_;
    bool utc_;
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
    if (!last && call.has("-f") && !call.has("--since")) last = usual_limit;
    return std::make_unique<ListView>(**format, fields, style, last);
}

}  // namespace

ChosenView choose_view(const Invocation& call, RuleIndex& rules, bool is_filtered,
                       const std::string& subject) {
    if (const auto checked = check_one_view(call); !checked) return fail(checked.error());
    const auto limit = count_flag(call, "-n", 0);
    const auto nth = count_flag(call, "--nth", 1);
    if (!limit || !nth) return fail((limit ? nth : limit).error());
    const TimeStyle style{.utc = call.has("-U"), .year = call.has("-y")};

    if (call.has("--top")) {
        const auto field = find_alert_field(call.value("--top"));
        if (!field) return fail("--top: " + field.error());
        return std::make_unique<TopView>(TopValues(*field, style), limit->value_or(usual_limit),
                                         call.has("--json"));
    }
    if (*limit &&
        (call.has("--count") || call.has("--summary") || call.has("--show") || call.has("--html")))
        return fail("-n is for lists and for --top");
    if (call.has("--count")) return std::make_unique<CountView>();
    if (call.has("--show") || *nth) return std::make_unique<DetailView>(rules, *nth, style.utc);
    if (call.has("--html"))
        return std::make_unique<PageView>(rules, call.value("--html"), subject, style.utc);
    const bool is_list = is_filtered || *limit || call.has("-A") || call.has("--json") ||
                         call.has("--fields") || call.has("-f");
    if (call.has("--summary") || !is_list) return std::make_unique<SummaryView>(style.utc);
    return list_view(call, style, *limit);
}

}  // namespace fyke
