#include "daemon/log/times.h"

#include <date/date.h>
#include <fmt/compile.h>

#include <algorithm>
#include <ctime>
#include <sstream>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;

constexpr std::uint64_t latest_second = std::uint64_t{1} << 33;

// date::current_zone() would not heed $TZ.
std::chrono::seconds offset_at(Time time, bool utc) {
    const std::time_t whole = whole_seconds(time);
    std::tm parts{};
    if (!utc) localtime_r(&whole, &parts);
    return std::chrono::seconds(parts.tm_gmtoff);
}

// Prints a time up to its minute, and then the seconds. Every alert has a time and date::format()
// is slow (tests/bench/times_bench.cpp), so the text of the last minute is kept.
class TimePrinter {
public:
    explicit TimePrinter(const char* minute_format) : format_(minute_format) {}

    std::string whole(Time time, std::chrono::seconds offset) {
        const auto second = std::chrono::floor<std::chrono::seconds>(time + offset);
        const auto minute = std::chrono::floor<std::chrono::minutes>(second);
        if (std::exchange(minute_, minute) != minute) text_ = date::format(format_, minute);
        return fmt::format(FMT_COMPILE("{}:{:02}"), text_, (second - minute).count());
    }

    std::string exact(Time time, std::chrono::seconds offset) {
        return fmt::format(FMT_COMPILE("{}.{:06}"), whole(time, offset), microseconds_of(time));
    }

private:
    const char* format_;
    std::optional<date::sys_time<std::chrono::minutes>> minute_;
    std::string text_;
};

// Takes ss[.fraction] from the front of `text`.
std::optional<Duration> take_seconds(Text& text) {
    const auto whole = text.size() < 2 ? std::nullopt : parse_unsigned(text.substr(0, 2));
    if (!whole || *whole > 60) return std::nullopt;
    Duration seconds = std::chrono::seconds(*whole);
    text.remove_prefix(2);
    if (!text.starts_with('.')) return seconds;
    text.remove_prefix(1);
    for (Duration unit = 100ms; !text.empty() && is_digit(as_bytes(text)[0]); unit /= 10) {
        seconds += (text[0] - '0') * unit;
        text.remove_prefix(1);
    }
    return seconds;
}

// A time as a log or a user gave it, without its seconds.
struct Minute {
    date::fields<std::chrono::seconds> fields{};  // With no valid year if none was given.
    std::optional<std::chrono::minutes> offset{};
};

std::optional<Minute> parse_minute(const std::string& text, const char* format) {
    std::istringstream stream(text);
    Minute minute;
    std::string zone_name;
    auto offset = std::chrono::minutes::min();
    minute.fields.has_tod = true;
    date::from_stream(stream, format, minute.fields, &zone_name, &offset);
    if (stream.fail() || stream.rdbuf()->in_avail() > 0) return std::nullopt;
    if (offset != std::chrono::minutes::min()) minute.offset = offset;
    if (text.ends_with('Z')) minute.offset = 0min;
    return minute;
}

std::optional<Time> start_in_year(const Minute& minute, date::year year, bool utc) {
    const date::year_month_day day = year / minute.fields.ymd.month() / minute.fields.ymd.day();
    if (!day.ok() || year < date::year(1969) || year > date::year(2200) ||
        !minute.fields.tod.in_conventional_range())
        return std::nullopt;
    const Time as_if_utc = date::sys_days(day) + minute.fields.tod.to_duration();
    if (utc || minute.offset) return as_if_utc - minute.offset.value_or(0min);
    const std::time_t whole = whole_seconds(as_if_utc);
    std::tm parts{};
    gmtime_r(&whole, &parts);
    parts.tm_isdst = -1;
    return Time(std::chrono::seconds(std::mktime(&parts)));
}

std::optional<Time> start_in_latest_year(const Minute& minute, Time latest, bool utc) {
    constexpr date::years longest_wait_for_a_leap_day{8};
    const date::year last =
        date::year_month_day(std::chrono::floor<date::days>(latest + offset_at(latest, utc)))
            .year();
    for (date::year year = last; year >= last - longest_wait_for_a_leap_day; --year)
        if (const auto start = start_in_year(minute, year, utc); start && *start <= latest)
            return start;
    return std::nullopt;
}

}  // namespace

std::int64_t whole_seconds(Time time) {
    return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
}

std::uint32_t microseconds_of(Time time) {
    return static_cast<std::uint32_t>((time - std::chrono::floor<std::chrono::seconds>(time)) /
                                      1us);
}

std::uint64_t whole_microseconds(Time time) {
    return static_cast<std::uint64_t>(whole_seconds(time)) * 1'000'000 + microseconds_of(time);
}

std::optional<Time> time_at(std::uint64_t seconds, std::uint64_t microseconds) {
    if (seconds > latest_second || microseconds > 999'999) return std::nullopt;
    return Time(std::chrono::microseconds(seconds * 1'000'000 + microseconds));
}

std::string snort_time(Time time, TimeStyle style) {
    thread_local TimePrinter with_year("%y/%m/%d-%H:%M");
    thread_local TimePrinter without_year("%m/%d-%H:%M");
    return (style.year ? with_year : without_year).exact(time, offset_at(time, style.utc));
}

std::string eve_time(Time time, bool utc) {
    thread_local TimePrinter printer("%FT%H:%M");
    const std::chrono::seconds offset = offset_at(time, utc);
    return fmt::format("{}{:+05}", printer.exact(time, offset),
                       offset / 1h * 100 + offset % 1h / 1min);
}

std::string syslog_time(Time time, bool utc) {
    thread_local TimePrinter printer("%b %e %H:%M");
    return printer.whole(time, offset_at(time, utc));
}

std::string plain_time(Time time, bool utc) {
    thread_local TimePrinter printer("%F %H:%M");
    return printer.whole(time, offset_at(time, utc));
}

void TimeReader::set_written(Time written) {
    written_ = written;
    last_format_ = nullptr;
}

std::optional<Time> TimeReader::snort(Text text) {
    if (text.size() < 14 || text[2] != '/') return std::nullopt;
    const char* format = text[5] != '/'    ? "%m/%d-%H:%M"
                         : text[10] == '-' ? "%m/%d/%Y-%H:%M"
                                           : "%y/%m/%d-%H:%M";
    return read(text, format);
}

std::optional<Time> TimeReader::syslog(Text text) {
    if (text.size() < 14 || text[3] != ' ') return std::nullopt;
    return read(text, "%b %e %H:%M");
}

std::optional<Time> TimeReader::iso(Text text) {
    constexpr std::size_t date_size = 10;
    if (text.size() < date_size || text[4] != '-') return std::nullopt;
    const Text zone = text.substr(date_size + find_any(text.substr(date_size), "Z+-"));
    const std::size_t form = zone.empty() ? 0 : zone == "Z" ? 1 : zone.find(':') == npos ? 2 : 3;
    constexpr const char* day_alone[] = {"%F", "%FZ", "%F%z", "%F%Ez"};
    if (text.size() == date_size + zone.size()) return start_of(text, "", day_alone[form]);
    constexpr const char* with_t[] = {"%FT%R", "%FT%RZ", "%FT%R%z", "%FT%R%Ez"};
    constexpr const char* with_blank[] = {"%F %R", "%F %RZ", "%F %R%z", "%F %R%Ez"};
    const char* format = (text[date_size] == ' ' ? with_blank : with_t)[form];
    const bool has_seconds = std::ranges::count(text.substr(0, text.size() - zone.size()), ':') > 1;
    return has_seconds ? read(text, format) : start_of(text, "", format);
}

std::optional<Time> TimeReader::read(Text text, const char* format) {
    const std::size_t colon = text.find(':', text.find(':') + 1);
    if (colon == npos) return std::nullopt;
    Text rest = text.substr(colon + 1);
    const auto seconds = take_seconds(rest);
    const auto start = seconds ? start_of(text.substr(0, colon), rest, format) : std::nullopt;
    return start ? std::optional(*start + *seconds) : std::nullopt;
}

std::optional<Time> TimeReader::start_of(Text text, Text zone, const char* format) {
    if (format == last_format_ && text == last_text_ && zone == last_zone_) return last_start_;
    last_format_ = format;
    last_text_ = text;
    last_zone_ = zone;
    const auto minute = parse_minute(last_text_ + last_zone_, format);
    if (!minute) return last_start_ = std::nullopt;
    const date::year year = minute->fields.ymd.year();
    if (year.ok()) return last_start_ = start_in_year(*minute, year, utc_);
    if (year_) return last_start_ = start_in_year(*minute, date::year(*year_), utc_);
    return last_start_ = start_in_latest_year(*minute, written_ + 24h, utc_);
}

Result<Time> parse_moment(Text text, bool utc, Time now) {
    constexpr Text units = "smhdw";
    constexpr std::array<std::uint64_t, 5> unit_seconds{1, 60, 3600, 86400, 604800};
    if (const auto time = TimeReader(utc, {}, now).iso(text)) return *time;
    if (text.size() == 8 && parse_unsigned(text))
        return fail(fmt::format("write a date with dashes, as in 2024-03-07, not '{}'", text));
    if (const auto seconds = parse_unsigned(text); seconds && time_at(*seconds))
        return *time_at(*seconds);
    const std::size_t unit = text.empty() ? Text::npos : units.find(text.back());
    const auto count = parse_unsigned(text.substr(0, text.size() - 1));
    if (unit != Text::npos && count && *count < latest_second / unit_seconds[unit])
        return now - std::chrono::seconds(*count * unit_seconds[unit]);
    return fail(fmt::format(
        "expected a time such as '2024-03-07 21:42', or a while ago such as 2h, not '{}'", text));
}

}  // namespace fyke
