#include "daemon/log/times.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;

constexpr std::uint64_t latest_second = std::uint64_t{1} << 33;
constexpr Text month_names = "JanFebMarAprMayJunJulAugSepOctNovDec";

std::tm parts_of(Time time, bool utc) {
    const std::time_t whole = whole_seconds(time);
    std::tm parts{};
    (utc ? gmtime_r : localtime_r)(&whole, &parts);
    return parts;
}

std::string date_text(const std::tm& parts) {
    return fmt::format("{}-{:02}-{:02}", parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday);
}

// Each ## takes a number below 100. Every alert has a time, and fmt is slow to pad.
std::string fill_pairs(Text shape, std::initializer_list<int> numbers) {
    std::string text(shape);
    char* at = text.data();
    for (const int number : numbers) {
        if (*at != '#') ++at;
        *at++ = static_cast<char>('0' + number / 10);
        *at++ = static_cast<char>('0' + number % 10);
    }
    return text;
}

std::string clock_text(const std::tm& parts) {
    return fill_pairs("##:##:##", {parts.tm_hour, parts.tm_min, parts.tm_sec});
}

// Each of these removes from `text` what it reads, and says whether that was there.
bool take(Text& text, Text one_of) {
    if (text.empty() || one_of.find(text[0]) == Text::npos) return false;
    text.remove_prefix(1);
    return true;
}

bool take(Text& text, std::size_t digits, int& number) {
    if (text.size() < digits) return false;
    int read = 0;
    for (const std::uint8_t byte : as_bytes(text.substr(0, digits))) {
        if (!is_digit(byte)) return false;
        read = read * 10 + (byte - '0');
    }
    number = read;
    text.remove_prefix(digits);
    return true;
}

// :ss[.fraction]
bool take_seconds(Text& text, Duration& within_minute) {
    int number = 0;
    if (!take(text, ":") || !take(text, 2, number) || number > 60) return false;
    within_minute = std::chrono::seconds(number);
    if (!take(text, ".")) return true;
    for (Duration unit = 100ms; take(text, 1, number); unit /= 10) within_minute += number * unit;
    return true;
}

// Z, +hhmm or +hh:mm
bool take_zone(Text& text, Duration& ahead) {
    if (take(text, "Z")) return true;
    const int sign = text.starts_with('-') ? -1 : 1;
    int hours = 0, minutes = 0;
    if (!take(text, "+-") || !take(text, 2, hours)) return false;
    take(text, ":");
    take(text, 2, minutes);
    ahead = sign * std::chrono::minutes(hours * 60 + minutes);
    return true;
}

std::optional<Time> later(std::optional<Time> time, Duration by) {
    return time ? std::optional(*time + by) : std::nullopt;
}

}  // namespace

std::int64_t whole_seconds(Time time) {
    return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
}

std::uint32_t microseconds_of(Time time) {
    return static_cast<std::uint32_t>((time - std::chrono::floor<std::chrono::seconds>(time)) /
                                      1us);
}

std::optional<Time> time_at(std::uint64_t seconds, std::uint64_t microseconds) {
    if (seconds > latest_second || microseconds > 999'999) return std::nullopt;
    return Time(std::chrono::microseconds(seconds * 1'000'000 + microseconds));
}

std::string snort_time(Time time, TimeStyle style) {
    const std::tm parts = parts_of(time, style.utc);
    const auto micro = static_cast<int>(microseconds_of(time));
    const int year = (parts.tm_year + 1900) % 100;
    std::string text =
        fill_pairs("##/##/##-##:##:##.######",
                   {year, parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min,
                    parts.tm_sec, micro / 10'000, micro / 100 % 100, micro % 100});
    if (!style.year) text.erase(0, 3);
    return text;
}

std::string eve_time(Time time, bool utc) {
    const std::tm parts = parts_of(time, utc);
    const long minutes = parts.tm_gmtoff / 60;
    return fmt::format("{}T{}.{:06}{:+05}", date_text(parts), clock_text(parts),
                       microseconds_of(time), minutes / 60 * 100 + minutes % 60);
}

std::string syslog_time(Time time, bool utc) {
    const std::tm parts = parts_of(time, utc);
    return fmt::format("{} {:2} {}",
                       month_names.substr(3 * static_cast<std::size_t>(parts.tm_mon), 3),
                       parts.tm_mday, clock_text(parts));
}

std::string plain_time(Time time, bool utc) {
    const std::tm parts = parts_of(time, utc);
    return date_text(parts) + ' ' + clock_text(parts);
}

void TimeReader::set_written(Time written) {
    written_ = written;
    last_ = {};
    last_start_.reset();
}

std::optional<Time> TimeReader::snort(Text text) {
    Minute at;
    Duration rest{};
    const bool has_year = text.size() > 10 && text[5] == '/';
    const bool is_year_last = has_year && text[10] == '-';
    if (has_year && !is_year_last) {
        if (!take(text, 2, at.year) || !take(text, "/")) return std::nullopt;
        at.year += at.year < 70 ? 2000 : 1900;
    }
    const bool is_whole = take(text, 2, at.month) && take(text, "/") && take(text, 2, at.day) &&
                          (!is_year_last || (take(text, "/") && take(text, 4, at.year))) &&
                          take(text, "-") && take(text, 2, at.hour) && take(text, ":") &&
                          take(text, 2, at.minute) && take_seconds(text, rest) && text.empty();
    return is_whole ? later(start_of(at), rest) : std::nullopt;
}

std::optional<Time> TimeReader::syslog(Text text) {
    const std::size_t month = text.size() < 5 ? Text::npos : month_names.find(text.substr(0, 3));
    if (month == Text::npos || month % 3 != 0) return std::nullopt;
    text = trim(text.substr(3));
    Minute at{.month = static_cast<int>(month / 3 + 1)};
    Duration rest{};
    const bool is_whole = (take(text, 2, at.day) || take(text, 1, at.day)) && take(text, " ") &&
                          take(text, 2, at.hour) && take(text, ":") && take(text, 2, at.minute) &&
                          take_seconds(text, rest) && text.empty();
    return is_whole ? later(start_of(at), rest) : std::nullopt;
}

std::optional<Time> TimeReader::iso(Text text) {
    Minute at;
    Duration rest{}, ahead{};
    if (!(take(text, 4, at.year) && take(text, "-") && take(text, 2, at.month) && take(text, "-") &&
          take(text, 2, at.day) && at.year > 0))
        return std::nullopt;
    if (take(text, "T ") &&
        !(take(text, 2, at.hour) && take(text, ":") && take(text, 2, at.minute)))
        return std::nullopt;
    if (text.starts_with(':') && !take_seconds(text, rest)) return std::nullopt;
    if (text.empty()) return later(start_of(at), rest);
    if (!take_zone(text, ahead) || !text.empty()) return std::nullopt;
    return later(start_in_zone(at, true), rest - ahead);
}

std::optional<Time> TimeReader::start_of(const Minute& minute) {
    constexpr int longest_wait_for_a_leap_day = 8;
    if (std::exchange(last_, minute) == minute) return last_start_;
    Minute dated = minute;
    if (dated.year == 0) dated.year = year_.value_or(0);
    if (dated.year != 0) return last_start_ = start_in_zone(dated, utc_);
    const int latest = parts_of(written_ + 24h, utc_).tm_year + 1900;
    for (dated.year = latest; dated.year >= latest - longest_wait_for_a_leap_day; --dated.year)
        if (const auto start = start_in_zone(dated, utc_); start && *start <= written_ + 24h)
            return last_start_ = start;
    return last_start_ = std::nullopt;
}

std::optional<Time> TimeReader::start_in_zone(const Minute& minute, bool utc) {
    using namespace std::chrono;
    const year_month_day date{year(minute.year), month(static_cast<unsigned>(minute.month)),
                              day(static_cast<unsigned>(minute.day))};
    if (!date.ok() || minute.year < 1969 || minute.year > 2200 || minute.hour > 23 ||
        minute.minute > 59)
        return std::nullopt;
    if (utc) return sys_days(date) + hours(minute.hour) + minutes(minute.minute);
    std::tm parts{};
    parts.tm_year = minute.year - 1900;
    parts.tm_mon = minute.month - 1;
    parts.tm_mday = minute.day;
    parts.tm_hour = minute.hour;
    parts.tm_min = minute.minute;
    parts.tm_isdst = -1;
    return Time(seconds(std::mktime(&parts)));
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
