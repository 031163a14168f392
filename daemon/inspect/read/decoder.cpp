#include "daemon/inspect/read/decoder.h"

#include "daemon/log/escapes.h"
#include "daemon/log/formats/csv.h"
#include "daemon/log/formats/lines.h"
#include "daemon/log/formats/pcapng.h"
#include "daemon/log/formats/unified2.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Text = std::string_view;
using Kind = LogPiece::Kind;

constexpr std::size_t longest_record = 4 << 20;
constexpr Text byte_order_mark = "\xEF\xBB\xBF";
constexpr std::size_t syslog_time_size = 15;

LogPiece alert_if(bool is_sound, Text cause) {
    return {is_sound ? Kind::alert : Kind::damaged, 0, cause};
}

// With a time, or a part of one and then another. In csv a comma would follow.
bool starts_as_fast(Text line) {
    const std::size_t end = line.find_first_not_of("0123456789/-:.");
    return end != Text::npos && line[end] == ' ' && line.substr(0, end).find('/') != Text::npos;
}

// As `-d` writes it. Three columns of another kind would hardly have base64 in the middle.
bool parse_csv_with_payload(Text line, const AlertFields& columns, LoggedAlert& alert) {
    return parse_csv(line, columns, alert) &&
           to_base64(from_base64(alert["b64_data"])) == alert["b64_data"];
}

}  // namespace

LogDecoder::LogDecoder(const ReadOptions& options, Time written)
    : csv_fields_(options.csv_fields),
      csv_fields_with_payload_(fields_of(
          AlertFormat::csv, {.has_usual = false, .named = csv_fields_, .has_payload = true})),
      times_(options.utc, options.year, written),
      json_(options),
      wants_alerts_(options.types.has("alert")) {}

LogPiece LogDecoder::take(Text bytes, Supply supply, LogRecord& record) {
    LogPiece piece = take(bytes, supply, static_cast<LoggedAlert&>(record));
    const bool is_eve = piece.kind == Kind::alert && format_ == AlertFormat::eve;
    record.type = is_eve ? json_.last_type() : "alert";
    record.eve = is_eve ? json_.last_eve() : ParsedEve();
    if (piece.kind == Kind::alert && !is_eve && !wants_alerts_) piece.kind = Kind::other;
    return piece;
}

LogPiece LogDecoder::take(Text bytes, Supply supply, LoggedAlert& alert) {
    alert.clear();
    if (!has_begun_) {
        if (bytes.size() < 5 && supply != Supply::ended) return {};
        has_begun_ = true;
        if (is_unified2(bytes)) format_ = AlertFormat::unified2;
        if (is_pcapng(bytes)) format_ = AlertFormat::pcapng;
        if (bytes.starts_with(byte_order_mark)) return {Kind::other, byte_order_mark.size()};
    }
    const LogPiece piece = take_record(bytes, supply, alert);
    if (piece.kind == Kind::damaged && !format_)
        if (const auto start = find_binary_record(bytes, piece.length))
            return {Kind::damaged, *start, "the start of this log is damaged"};
    return piece;
}

// Sets the format too. So that the time stays linear, only the first search goes past the damage.
std::optional<std::size_t> LogDecoder::find_binary_record(Text bytes, std::size_t damaged) {
    if (bytes.substr(0, damaged).find('\0') == Text::npos) return std::nullopt;
    const std::size_t reach = std::exchange(has_looked_ahead_, true) ? damaged : bytes.size();
    for (std::size_t at = 0; at < reach; ++at) {
        if (is_unified2_event(bytes.substr(at))) format_ = AlertFormat::unified2;
        if (is_pcapng_block(bytes.substr(at))) format_ = AlertFormat::pcapng;
        if (format_) return at;
    }
    return std::nullopt;
}

LogPiece LogDecoder::take_record(Text bytes, Supply supply, LoggedAlert& alert) {
    const LogPiece piece = format_ == AlertFormat::unified2 ? take_unified2(bytes, supply, alert)
                           : format_ == AlertFormat::pcapng
                               ? take_pcapng(bytes, supply, link_type_, alert)
                               : take_text(bytes, supply, alert);
    if (piece.kind != Kind::incomplete) return piece;
    if (supply == Supply::ended) return {Kind::damaged, bytes.size(), "the last record is torn"};
    if (bytes.size() > longest_record)
        return {Kind::damaged, bytes.size(), "this record has no end"};
    return piece;
}

LogPiece LogDecoder::take_text(Text text, Supply supply, LoggedAlert& alert) {
    if (text.starts_with(full_opening)) {
        const LogPiece piece = take_full(text, times_, alert);
        if (piece.kind == Kind::alert) format_ = AlertFormat::full;
        return piece;
    }
    // Only JSON shows by itself whether it is whole.
    const std::size_t end = text.find('\n');
    if (end == Text::npos && !(supply == Supply::ended && text.starts_with('{'))) return {};
    const Text line = text.substr(0, end);
    if (const std::size_t joined = starts_as_fast(line) ? joined_fast_record(line) : Text::npos;
        joined != Text::npos)
        return {Kind::damaged, joined, "this line is torn, and the next is joined to it"};
    LogPiece piece = parse_line(trim(line), alert);
    if (end == Text::npos && piece.kind == Kind::damaged) return {};
    piece.length = end == Text::npos ? text.size() : end + 1;
    return piece;
}

LogPiece LogDecoder::parse_line(Text line, LoggedAlert& alert) {
    if (line.empty()) return {Kind::other};
    if (line.starts_with('{')) {
        const LogPiece piece = json_.parse(line, times_, alert);
        if (piece.kind != Kind::damaged) format_ = json_.last_format();
        return piece.kind == Kind::alert && !alert.time ? with_time(alert) : piece;
    }
    const Text first_word = line.substr(0, line.find(' '));
    if ((alert.time = times_.snort(first_word))) {
        if (!parse_fast(line.substr(first_word.size()), alert))
            return alert_if(false, "this is not a whole line of the fast format");
        format_ = AlertFormat::fast;
        return {Kind::alert};
    }
    // Syslog files are mostly other programs' lines.
    const Text sent = line.starts_with('<') ? line.substr(line.find('>') + 1) : line;
    for (const Text stamp : {sent.substr(0, syslog_time_size), sent.substr(0, sent.find(' '))}) {
        alert.time = stamp.size() == syslog_time_size ? times_.syslog(stamp) : times_.iso(stamp);
        if (!alert.time) continue;
        if (const Text rest = sent.substr(stamp.size()); !parse_syslog(rest, alert))
            return {opens_as_syslog_alert(rest) ? Kind::damaged : Kind::other, 0,
                    "this is not a whole alert of the syslog format"};
        format_ = AlertFormat::syslog;
        return {Kind::alert};
    }
    if (!parse_csv(line, csv_fields_, alert) &&
        !parse_csv_with_payload(line, csv_fields_with_payload_, alert))
        return alert_if(false,
                        line.find(", ") == Text::npos
                            ? "this is no alert in a format that fyke knows"
                            : "this is no alert; if it is csv, name its columns with --columns");
    format_ = AlertFormat::csv;
    return with_time(alert);
}

// `seconds` has the year and the zone, and only `timestamp` the fraction.
LogPiece LogDecoder::with_time(LoggedAlert& alert) {
    const Text stamp = alert["timestamp"];
    if (const auto seconds = alert.number("seconds"))
        alert.time =
            time_at(*seconds, parse_unsigned(stamp.substr(stamp.rfind('.') + 1)).value_or(0));
    else if (!stamp.empty())
        alert.time = times_.snort(stamp);
    return alert_if(alert.time || (stamp.empty() && !alert.has("seconds")),
                    "this time cannot be read");
}

}  // namespace fyke
