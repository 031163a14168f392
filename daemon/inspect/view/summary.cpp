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

AlertFields TopValues::fields() const {
    return is_of_rules() ? AlertFields{field_, "msg", "priority"} : AlertFields{field_};
}

void TopValues::add(const LoggedAlert& alert) {
    const std::string value = alert.value(field_, style_);
    if ((field_.kind() == FieldKind::list || field_.repeats()) && !value.empty()) {
        for (const std::string& item : alert.items(field_)) ++rows_[item];
    } else if (++rows_[value] == 1 && is_of_rules()) {
        rules_[value] = {.message = std::string(alert["msg"]),
                         .priority = alert.number("priority").value_or(0)};
    }
}

std::vector<TopValues::Row> TopValues::top(std::size_t most) const {
    std::vector<const std::pair<const std::string, std::uint64_t>*> order;
    for (const auto& row : rows_) order.push_back(&row);
    const auto end = order.begin() + static_cast<std::ptrdiff_t>(std::min(most, order.size()));
    std::ranges::partial_sort(order, end, [](const auto* left, const auto* right) {
        return std::tie(right->second, left->first) < std::tie(left->second, right->first);
    });
    std::vector<Row> rows;
    for (const auto* row : std::span(order.begin(), end)) {
        rows.push_back(is_of_rules() ? rules_.at(row->first) : Row{});
        std::tie(rows.back().value, rows.back().count) = *row;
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
        const auto number =
            field_.kind() == FieldKind::number ? parse_unsigned(row.value) : std::nullopt;
        JsonWriter json;
        json.start_object().key(field_.name());
        if (number)
            json.value(*number);
        else if (row.value.empty())
            json.null();
        else
            json.value(row.value);
        json.member("count", row.count);
        if (!row.message.empty()) json.member("msg", row.message);
        lines += json.end_object().text() + '\n';
    }
    return lines;
}

AlertFields AlertSummary::fields() {
    return {"timestamp", "verdict", "rule", "msg", "priority", "src_addr", "dst_addr"};
}

void AlertSummary::add(const LoggedAlert& alert) {
    ++total_;
    if (alert.time) ++by_second_.try_emplace(by_second_.end(), whole_seconds(*alert.time))->second;
    for (TopValues* values : {&verdicts_, &rules_, &sources_, &destinations_}) values->add(alert);
}

std::string AlertSummary::heading(const Terminal& terminal) const {
    std::string line = terminal.paint(TextStyle::strong, counted(total_, "alert")) + " of " +
                       counted(rules_.size(), "rule");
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
    if (total_ == 0) return "No alerts.\n";
    std::string screen = heading(terminal) + timeline(terminal);
    screen += '\n' + terminal.paint(TextStyle::strong, "Top rules") + '\n';
    for (const TopValues::Row& row : rules_.top(top_rules)) {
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
