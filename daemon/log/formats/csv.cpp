#include "daemon/log/formats/csv.h"

#include <fmt/core.h>

#include "engine/base/text.h"

namespace fyke {
namespace {

using Text = std::string_view;

bool is_hexadecimal(AlertField field) {
    return field == "tcp_seq" || field == "tcp_ack" || field == "tcp_win";
}

// The blank before a cell's opening quote makes spreadsheets ignore it, so they may start a cell
// at any comma or semicolon. An apostrophe there makes a formula text; one more guards that.
bool needs_guard(Text text, std::size_t at) {
    const std::size_t sign = text.find_first_not_of('\'', at);
    if (sign == Text::npos || Text("=+-@").find(text[sign]) == Text::npos) return false;
    const std::size_t before = text.substr(0, at).find_last_not_of(" \"");
    return before == Text::npos || text[before] == ',' || text[before] == ';';
}

std::string csv_cell(Text value, bool is_quoted) {
    const std::string text = printable(value);
    is_quoted |= text.find_first_of(",\"") != Text::npos;
    std::string cell;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (needs_guard(text, at)) cell += '\'';
        if (text[at] == '"') cell += '"';
        cell += text[at];
    }
    return is_quoted ? '"' + cell + '"' : cell;
}

std::string unguarded(Text text) {
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at)
        if (text[at] != '\'' || !needs_guard(text, at)) plain += text[at];
    return plain;
}

// Up to its comma. Snort does not double a quote within a message.
std::string take_cell(Text& line) {
    line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
    if (!line.starts_with('"')) {
        const Text cell = line.substr(0, line.find(','));
        line.remove_prefix(cell.size());
        return unguarded(trim(cell));
    }
    std::string cell;
    for (line.remove_prefix(1); !line.empty(); line.remove_prefix(1)) {
        if (line == "\"" || line.starts_with("\",")) break;
        if (line.starts_with("\"\"")) line.remove_prefix(1);
        cell += line[0];
    }
    line.remove_prefix(line.empty() ? 0 : 1);
    return unguarded(cell);
}

}  // namespace

std::string csv_line(const LoggedAlert& alert, const AlertFields& fields, TimeStyle style) {
    std::string line;
    for (const AlertField& field : fields) {
        if (&field != fields.data()) line += ", ";
        if (is_hexadecimal(field) && alert.number(field))
            line += fmt::format("0x{:X}", *alert.number(field));
        else
            line += csv_cell(alert.value(field, style), field == "msg");
    }
    return line;
}

bool parse_csv(Text line, const AlertFields& fields, LoggedAlert& alert) {
    // `all` once ended at `matches`, and gains a column with each new field.
    const bool is_all = fields.size() == alert_field_rows().size();
    for (const AlertField& field : fields) {
        if (is_all && line.empty() && field.index > AlertField("matches").index) break;
        if (&field != fields.data()) {
            if (!line.starts_with(',')) return false;
            line.remove_prefix(1);
        }
        std::string cell = take_cell(line);
        if (field != "msg") cell = std::string(trim(cell));  // A spreadsheet quotes the blank too.
        if (field.kind() != FieldKind::number || field.repeats() || cell.empty()) {
            alert.set(field, cell);
            if (field == "rule" && !cell.empty() && !alert.number("sid")) return false;
            continue;
        }
        const auto number =
            cell.starts_with("0x") ? parse_unsigned(cell.substr(2), 16) : parse_unsigned(cell);
        if (!number) return false;
        alert.set(field, *number);
    }
    return line.empty() && (alert.has("sid") || alert.has("msg"));
}

}  // namespace fyke
