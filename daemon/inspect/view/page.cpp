#include "daemon/inspect/view/page.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <ranges>

#include "daemon/devices/embedded.h"
#include "daemon/inspect/view/record_field.h"
#include "daemon/log/binary.h"
#include "daemon/log/escapes.h"
#include "daemon/log/formats/json.h"
#include "daemon/log/times.h"
#include "engine/rule/defaults.h"

namespace fyke {
namespace {

// The newest alerts keep their whole records, and so do the first few of each rule.
constexpr std::size_t newest_records = 2000, records_per_rule = 10;
constexpr std::size_t most_record_bytes = 48 << 20;
constexpr std::size_t most_stories = 20'000;

// They are joined into one module, so each may use what those before it define.
constexpr std::string_view page_scripts[] = {"data.js",   "text.js",     "filters.js",
                                             "search.js", "overview.js", "timeline.js",
                                             "host.js",   "detail.js",   "page.js"};

std::string_view page_file(std::string_view name) {
    return std::ranges::find(embedded_files(), name, &EmbeddedFile::name)->text;
}

// In base64 nothing can be taken for markup.
std::string packed_for_page(std::string_view bytes) {
    uLongf size = compressBound(bytes.size());
    std::string packed(size, '\0');
    compress2(reinterpret_cast<Bytef*>(packed.data()), &size, as_bytes(bytes).data(), bytes.size(),
              Z_BEST_SPEED);
    return to_base64(std::string_view(packed).substr(0, size));
}

std::uint32_t port_column(const LoggedAlert& alert, AlertField field) {
    const auto port = alert.number(field);
    return port && *port <= UINT16_MAX ? static_cast<std::uint32_t>(*port + 1) : 0;
}

// The same for two alerts only if they agree in these fields.
std::string key_of(const LoggedAlert& alert, const AlertFields& fields) {
    std::string key;
    for (const AlertField field : fields)
        key.append(little_endian<4>(alert[field].size())).append(alert[field]);
    return key;
}

void write_story(JsonWriter& json, std::span<const FlowStep> steps, std::uint64_t left_out) {
    json.start_object().member("leftOut", left_out).key("steps").start_array();
    for (const FlowStep& step : steps) {
        json.start_object().member("time", whole_microseconds(step.time));
        json.member("type", step.type).member("summary", step.summary).end_object();
    }
    json.end_array().end_object();
}

}  // namespace

template <typename MakeJson>
std::uint32_t AlertPage::Dictionary::number_of(const std::string& key, MakeJson make_json) {
    const auto [entry, is_new] =
        numbers.try_emplace(key, static_cast<std::uint32_t>(numbers.size()));
    if (is_new) items.value(RawJson{make_json()});
    return entry->second;
}

// Alerts of one rule may differ in any of these, when a log spans a change to the rule.
std::uint32_t AlertPage::rule_number(const LoggedAlert& alert) {
    static const AlertFields fields{"gid", "sid", "rev", "msg", "class", "priority"};
    return rules_.number_of(key_of(alert, fields), [&] {
        JsonWriter json;
        json.start_array().value(RawJson{json_line(alert, fields, {})});
        json.value(RawJson{json_line(alert, {"rule", "references"}, {})});
        if (const Rule* rule = rule_index_.find(alert)) {
            json.start_object().member("text", rule_index_.text_of(alert));
            json.member("textRev", rule->signature.rev).end_object();
        }
        return json.end_array().text();
    });
}

std::uint32_t AlertPage::host_number(std::string_view address) {
    const std::string usual = usual_address(address);
    return hosts_.number_of(usual, [&] {
        addresses_.push_back(usual);
        host_facts_.want(usual);
        return json_string(usual);
    });
}

std::uint32_t AlertPage::kind_number(const LoggedAlert& alert) {
    static const AlertFields fields{"proto", "action", "verdict", "sensor"};
    return kinds_.number_of(key_of(alert, fields) + (alert.time ? "" : "timeless"), [&] {
        JsonWriter json;
        json.start_array().value(RawJson{json_line(alert, fields, {})});
        json.start_object().member("hasTime", alert.time.has_value()).end_object();
        return json.end_array().text();
    });
}

void AlertPage::add(const LogRecord& alert) {
    if (rows_.size() == most_rows) {
        ++left_out_;
        return;
    }
    const Time time = alert.time.value_or(Time{});
    const std::uint32_t rule = rule_number(alert);
    const auto id = alert.number("flow_id");
    const std::uint64_t flow = id ? *id + 1 : 0;
    rows_.push_back(
        {static_cast<std::uint32_t>(std::clamp<std::int64_t>(whole_seconds(time), 0, UINT32_MAX)),
         microseconds_of(time), rule, host_number(alert["src_addr"]),
         host_number(alert["dst_addr"]), kind_number(alert), port_column(alert, "src_port"),
         port_column(alert, "dst_port"), static_cast<std::uint32_t>(flow >> 32),
         static_cast<std::uint32_t>(flow), 0, is_from_server(alert), start_of_flow(alert)});
    alerts_by_rule_.resize(rules_.numbers.size());
    if (++alerts_by_rule_[rule] <= records_per_rule)
        rows_.back().record = keep_record(alert, most_record_bytes / 2);
    hold_if_among_newest(alert);
    host_facts_.add_names(alert);
}

// Logs of several workers, sensors or captures are not in order of time.
void AlertPage::hold_if_among_newest(const LoggedAlert& alert) {
    const Time time = alert.time.value_or(Time{});
    std::size_t place = held_.size();
    if (place < newest_records) {
        held_.emplace_back();
    } else {
        if (time < std::get<Time>(*newest_.begin())) return;
        place = std::get<2>(newest_.extract(newest_.begin()).value());
    }
    held_[place] = alert;
    newest_.emplace_hint(newest_.end(), time, rows_.size() - 1, place);
}

std::uint32_t AlertPage::keep_record(const LoggedAlert& alert, std::size_t most_bytes) {
    if (record_bytes_ > most_bytes) return 0;
    LoggedAlert shown = alert;
    shown.set("matches", pack_excerpts(rule_index_.excerpts_of(alert)));
    shown.set("b64_data", "");
    shown.set("b64_packet", "");
    record_bytes_ += records_.emplace_back(json_line(shown, all_alert_fields(), {})).size();
    return static_cast<std::uint32_t>(records_.size());
}

// Sorts them, and chooses the flows whose stories are told: first those of the whole records.
void AlertPage::end_rows() {
    if (std::exchange(have_rows_ended_, true)) return;
    for (const auto& [time, row, place] : std::views::reverse(newest_))
        if (rows_[row].record == 0)
            rows_[row].record = keep_record(held_[place], most_record_bytes);
    std::ranges::stable_sort(
        rows_, {}, [](const Row& row) { return std::pair(row.seconds, row.microseconds); });
    for (const bool is_whole : {true, false})
        for (const Row& row : std::views::reverse(rows_)) {
            const std::uint64_t flow = std::uint64_t{row.flow_high} << 32 | row.flow_low;
            if (flow == 0 || (row.record > 0) != is_whole) continue;
            if (stories_.by_id().size() == most_stories) return;
            FlowOpening opening{addresses_[row.destination], addresses_[row.source],
                                row.flow_start};
            if (row.is_from_server) std::swap(opening.client, opening.server);
            stories_.want(flow - 1, opening);
        }
}

void AlertPage::add_context(const LogRecord& record) {
    end_rows();
    has_context_ = true;
    stories_.add(record);
    host_facts_.add_names(record);
    host_facts_.add_peers(record);
}

std::string AlertPage::tables(const PageOrigin& origin) {
    JsonWriter json;
    json.start_object().member("subject", origin.subject).member("utc", origin.utc);
    json.key("logs")
        .array(origin.logs)
        .key("reading")
        .array(origin.reading)
        .key("filters")
        .array(origin.filters);
    json.member("leftOut", left_out_).member("hasContext", has_context_);
    json.member("rules", RawJson{rules_.items.end_array().text()});
    json.member("hosts", RawJson{hosts_.items.end_array().text()});
    json.member("kinds", RawJson{kinds_.items.end_array().text()});
    json.key("records").start_array();
    for (const std::string& record : records_) json.value(RawJson{record});
    json.end_array().key("classes").start_array();
    for (const DefaultClass& stock : default_classes)
        json.array(std::array{stock.name, stock.description});
    json.end_array().key("stories").start_object();
    if (has_context_)
        for (const auto& [id, story] : stories_.by_id())
            write_story(json.value(std::to_string(id)), stories_.told(story), story.left_out);
    host_facts_.write(json.end_object().key("hostFacts"));
    return json.end_object().text();
}

std::string AlertPage::html(const PageOrigin& origin) {
    end_rows();
    std::string columns;
    for (const auto column :
         {&Row::seconds, &Row::microseconds, &Row::rule, &Row::source, &Row::destination,
          &Row::kind, &Row::source_port, &Row::destination_port, &Row::flow_high, &Row::flow_low,
          &Row::record})
        for (const Row& row : rows_) columns += little_endian<4>(row.*column);
    std::string script;
    for (const std::string_view name : page_scripts) script += page_file(name);

    std::string page(page_file("page.html"));
    const auto fill = [&](std::string_view slot, std::string_view text) {
        page.replace(page.find(slot), slot.size(), text);
    };
    fill("{{style}}", page_file("page.css"));
    fill("{{script}}", script);
    fill("{{tables}}", packed_for_page(tables(origin)));
    fill("{{columns}}", packed_for_page(columns));
    return page;
}

}  // namespace fyke
