#include "daemon/inspect/view/summary.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/log/escapes.h"
#include "daemon/log/times.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::size_t timeline_rows = 4, top_rules = 6, top_hosts = 5;

std::string shown_value(const TopValues::Row& row) { return row.value.empty() ? "-" : row.value; }

// The first of the round lengths that parts so many seconds into so many columns.
std::int64_t column_seconds(std::int64_t seconds, std::int64_t columns) {
    constexpr std::int64_t day = 86400;
    for (const std::int64_t length :
         {1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200})
        if (length * columns >= seconds) return length;
    return ((seconds - 1) / (day * columns) + 1) * day;
}

std::string length_text(std::int64_t seconds) {
    for (const auto& [unit, name] : {std::pair{86400, "day"}, {3600, "hour"}, {60, "minute"}})
        if (seconds >= unit) return counted(static_cast<std::uint64_t>(seconds / unit), name);
    return counted(static_cast<std::uint64_t>(seconds), "second");
}

std::string host_cell(const std::vector<TopValues::Row>& rows, std::size_t index) {
    if (index >= rows.size()) return {};
    return fmt::format("{:>9}  {}", with_commas(rows[index].count), shown_value(rows[index]));
}

}  // namespace

TopValues::TopValues(RecordField field, TimeStyle style)
    : field_(std::move(field)),
      style_(style),
      is_of_rules_(field_.sources() == AlertFields{"sid"} || field_.name() == "rule") {}

AlertFields TopValues::fields() const {
    AlertFields fields = field_.sources();
    if (is_of_rules_) fields.insert(fields.end(), {"msg", "priority"});
    return fields;
}

void TopValues::add(const LogRecord& record) {
    std::vector<EveScalar> values = field_.values(record, style_);
    if (values.empty()) values.emplace_back();
    for (const auto& [text, is_string] : values)
        if (++counts_.try_emplace(text, Count{0, is_string}).first->second.records == 1 &&
            is_of_rules_)
            rules_[text] = {.message = std::string(record["msg"]),
                            .priority = record.number("priority").value_or(0)};
}

std::vector<TopValues::Row> TopValues::top(std::size_t most) const {
    std::vector<const std::pair<const std::string, Count>*> order;
    for (const auto& entry : counts_) order.push_back(&entry);
    const auto end = order.begin() + static_cast<std::ptrdiff_t>(std::min(most, order.size()));
    std::ranges::partial_sort(order, end, [](const auto* left, const auto* right) {
        return std::tie(right->second.records, left->first) <
               std::tie(left->second.records, right->first);
    });
    std::vector<Row> rows;
    for (const auto* entry : std::span(order.begin(), end)) {
        Row& row = rows.emplace_back(is_of_rules_ ? rules_.at(entry->first) : Row{});
        row.value = entry->first;
        row.count = entry->second.records;
        row.is_string = entry->second.is_string;
    }
    return rows;
}

std::string TopValues::text(std::size_t most, const Terminal& terminal) const {
    const std::vector<Row> rows = top(most);
    std::size_t widest = 0;
    for (const Row& row : rows) widest = std::max(widest, shown_value(row).size());
    std::string lines;
    for (const Row& row : rows) {
        lines += fmt::format("{:>9}  ", row.count);
        lines += row.message.empty()
                     ? printable(shown_value(row))
                     : fitted(shown_value(row), widest) + "  " +
                           terminal.paint(style_of_priority(row.priority), row.message);
        lines += '\n';
    }
    return lines;
}

std::string TopValues::json(std::size_t most) const {
    std::string lines;
    for (const Row& row : top(most)) {
        const auto number = row.is_string ? std::nullopt : parse_unsigned(row.value);
        JsonWriter json;
        json.start_object().value(field_.name());
        if (number)
            json.value(*number);
        else if (row.value.empty())
            json.null();
        else if (!row.is_string)
            json.value(RawJson{row.value});
        else
            json.value(row.value);
        json.member("count", row.count);
        if (!row.message.empty()) json.member("msg", row.message);
        lines += json.end_object().text() + '\n';
    }
    return lines;
}

AlertSummary::AlertSummary(bool utc, bool is_of_alerts)
    : utc_(utc),
      is_of_alerts_(is_of_alerts),
      kinds_(*RecordField::named(is_of_alerts ? "rule" : "event_type"), {}) {}

AlertFields AlertSummary::fields() {
    return {"timestamp", "verdict", "rule", "msg", "priority", "src_addr", "dst_addr"};
}

void AlertSummary::add(const LogRecord& record) {
    ++total_;
    if (record.time)
        ++by_second_.try_emplace(by_second_.end(), whole_seconds(*record.time))->second;
    for (TopValues* values : {&verdicts_, &kinds_, &sources_, &destinations_}) values->add(record);
}

std::string AlertSummary::heading(const Terminal& terminal) const {
    std::string line =
        terminal.paint(TextStyle::strong, counted(total_, is_of_alerts_ ? "alert" : "record")) +
        " of " + counted(kinds_.size(), is_of_alerts_ ? "rule" : "type");
    for (const TopValues::Row& row : verdicts_.top(3)) {
        if (row.value == "blocked")
            line += ", " + terminal.paint(TextStyle::red, with_commas(row.count) + " blocked");
        if (row.value == "would_block")
            line += fmt::format(", {} would be blocked", with_commas(row.count));
    }
    return line + '\n';
}

// Any alert at all shows as at least an eighth of a row.
std::string AlertSummary::timeline(const Terminal& terminal) const {
    constexpr std::array<std::string_view, 9> blocks{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    if (by_second_.empty()) return {};
    const std::int64_t first = by_second_.begin()->first, last = by_second_.rbegin()->first;
    const std::size_t room = terminal.width() - 12;
    const std::int64_t length = column_seconds(last - first + 1, static_cast<std::int64_t>(room));
    std::vector<std::uint64_t> counts(static_cast<std::size_t>((last - first) / length + 1));
    for (const auto& [second, count] : by_second_)
        counts[static_cast<std::size_t>((second - first) / length)] += count;
    const std::uint64_t peak = std::ranges::max(counts);
    const std::size_t bar_width = std::min<std::size_t>(room / counts.size(), 8);

    std::string lines = "\n";
    for (std::size_t row = timeline_rows; row-- > 0;) {
        std::string bars;
        for (const std::uint64_t count : counts) {
            const std::uint64_t eighths = (count * 8 * timeline_rows + peak - 1) / peak;
            for (std::size_t i = 0; i < bar_width; ++i)
                bars += blocks[std::clamp<std::uint64_t>(eighths, 8 * row, 8 * row + 8) - 8 * row];
        }
        bars.erase(bars.find_last_not_of(' ') + 1);
        lines += fmt::format("{:>9}  {}\n", row + 1 == timeline_rows ? with_commas(peak) : "",
                             terminal.paint(TextStyle::blue, bars));
    }
    const auto moment = [&](std::int64_t second) {
        return plain_time(Time(std::chrono::seconds(second)), utc_);
    };
    const std::string axis = fmt::format("{} to {}{}, {} a bar", moment(first), moment(last),
                                         utc_ ? " UTC" : "", length_text(length));
    return fmt::format("{}{:9}  {}\n", lines, "", terminal.paint(TextStyle::faint, axis));
}

std::string AlertSummary::text(const Terminal& terminal) const {
    if (total_ == 0) return is_of_alerts_ ? "No alerts.\n" : "No records.\n";
    std::string screen = heading(terminal) + timeline(terminal);
    screen +=
        '\n' + terminal.paint(TextStyle::strong, is_of_alerts_ ? "Top rules" : "Top types") + '\n';
    for (const TopValues::Row& row : kinds_.top(top_rules)) {
        const std::string words =
            fitted(fmt::format("{:<13} {}", shown_value(row), row.message), terminal.width() - 12);
        screen += fmt::format("{:>9}  {}\n", with_commas(row.count),
                              terminal.paint(style_of_priority(row.priority), trim(words)));
    }
    const std::size_t half = terminal.width() / 2;
    screen += '\n' +
              terminal.paint(TextStyle::strong, fitted("Top sources", half) + "Top destinations") +
              '\n';
    const auto sources = sources_.top(top_hosts), destinations = destinations_.top(top_hosts);
    for (std::size_t i = 0; i < std::max(sources.size(), destinations.size()); ++i) {
        std::string line =
            fitted(host_cell(sources, i), half) + fitted(host_cell(destinations, i), half);
        screen += line.erase(line.find_last_not_of(' ') + 1) + '\n';
    }
    return screen;
}

}  // namespace fyke
