#include "daemon/inspect/view/page.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>

#include "daemon/devices/embedded.h"
#include "daemon/log/binary.h"
#include "daemon/log/escapes.h"
#include "daemon/log/formats/json.h"
#include "daemon/log/times.h"

namespace fyke {
namespace {

// The last alerts keep their whole records, and so do the first few of each rule.
constexpr std::size_t last_records = 2000, records_per_rule = 10;
constexpr std::size_t most_record_bytes = 32 << 20;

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

}  // namespace

template <typename MakeJson>
std::uint32_t AlertPage::Dictionary::number_of(const std::string& key, MakeJson make_json) {
    const auto [entry, is_new] =
        numbers.try_emplace(key, static_cast<std::uint32_t>(numbers.size()));
    if (is_new) items.value(RawJson{make_json()});
    return entry->second;
}

void AlertPage::add(const LoggedAlert& alert) {
    if (rows_.size() == most_rows) {
        ++left_out_;
        return;
    }
    const auto host = [&](AlertField field) {
        return hosts_.number_of(std::string(alert[field]),
                                [&] { return json_string(alert[field]); });
    };
    const std::uint32_t rule =
        rules_.number_of((alert.value("rule", {}) + ' ') += alert["msg"], [&] {
            const std::string fields =
                json_line(alert, {"rule", "msg", "class", "priority", "references"}, {});
            JsonWriter json;
            json.start_array().value(RawJson{fields}).value(rule_index_.text_of(alert));
            return json.end_array().text();
        });
    const std::uint32_t kind = kinds_.number_of(
        fmt::format("{} {} {}", alert["proto"], alert.value("verdict", {}), alert["sensor"]), [&] {
            return json_line(alert, {"proto", "verdict", "sensor"}, {});
        });
    const Time time = alert.time.value_or(Time{});
    rows_.push_back(
        {static_cast<std::uint32_t>(std::clamp<std::int64_t>(whole_seconds(time), 0, UINT32_MAX)),
         microseconds_of(time), rule, host("src_addr"), host("dst_addr"), kind,
         port_column(alert, "src_port"), port_column(alert, "dst_port"), 0});
    alerts_by_rule_.resize(rules_.numbers.size());
    if (++alerts_by_rule_[rule] <= records_per_rule) rows_.back().record = keep_record(alert);
    if (last_.size() < last_records) last_.emplace_back();
    last_[(rows_.size() - 1) % last_records] = alert;
}

std::uint32_t AlertPage::keep_record(const LoggedAlert& alert) {
    if (record_bytes_ > most_record_bytes) return 0;
    LoggedAlert shown = alert;
    shown.set("matches", pack_excerpts(rule_index_.excerpts_of(alert)));
    shown.set("b64_data", "");
    shown.set("b64_packet", "");
    const std::string record = json_line(shown, all_alert_fields(), {});
    records_.value(RawJson{record});
    record_bytes_ += record.size();
    return ++record_count_;
}

std::string AlertPage::html(std::string_view subject, bool utc) {
    for (std::size_t row = rows_.size(); row-- > rows_.size() - last_.size();)
        if (rows_[row].record == 0) rows_[row].record = keep_record(last_[row % last_records]);
    std::ranges::stable_sort(
        rows_, {}, [](const Row& row) { return std::pair(row.seconds, row.microseconds); });
    std::string columns;
    for (const auto column :
         {&Row::seconds, &Row::microseconds, &Row::rule, &Row::source, &Row::destination,
          &Row::kind, &Row::source_port, &Row::destination_port, &Row::record})
        for (const Row& row : rows_) columns += little_endian<4>(row.*column);
    JsonWriter tables;
    tables.start_object().member("subject", subject).member("utc", utc);
    tables.member("leftOut", left_out_);
    tables.member("rules", RawJson{rules_.items.end_array().text()});
    tables.member("hosts", RawJson{hosts_.items.end_array().text()});
    tables.member("kinds", RawJson{kinds_.items.end_array().text()});
    tables.member("records", RawJson{records_.end_array().text()});

    std::string page(page_file("page.html"));
    const auto fill = [&](std::string_view slot, std::string_view text) {
        page.replace(page.find(slot), slot.size(), text);
    };
    fill("{{page.css}}", page_file("page.css"));
    fill("{{page.js}}", page_file("page.js"));
    fill("{{tables}}", packed_for_page(tables.end_object().text()));
    fill("{{columns}}", packed_for_page(columns));
    return page;
}

}  // namespace fyke
