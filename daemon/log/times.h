// Times as logs write them, and as people do.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "daemon/settings/alert_settings.h"
#include "engine/base/time.h"

namespace fyke {

std::int64_t whole_seconds(Time time);
std::uint32_t microseconds_of(Time time);  // Within its second.
std::uint64_t whole_microseconds(Time time);

// None if it is too late for a Time to hold.
std::optional<Time> time_at(std::uint64_t seconds, std::uint64_t microseconds = 0);

std::string snort_time(Time time, TimeStyle style);  // [YY/]MM/DD-hh:mm:ss.uuuuuu
std::string eve_time(Time time, bool utc);           // YYYY-MM-DDThh:mm:ss.uuuuuu+hhmm
std::string syslog_time(Time time, bool utc);        // Mmm dd hh:mm:ss
std::string plain_time(Time time, bool utc);         // YYYY-MM-DD hh:mm:ss

// Reads those forms. Each must be all of its text.
class TimeReader {
public:
    // A time with no zone is local unless `utc`. One with no year is in `year`, or else in the
    // latest that does not put it more than a day after `written`.
    TimeReader(bool utc, std::optional<int> year, Time written)
        : utc_(utc), year_(year), written_(written) {}

    void set_written(Time written);

    std::optional<Time> snort(std::string_view text);  // Or Suricata's, with MM/DD/YYYY.
    std::optional<Time> syslog(std::string_view text);
    std::optional<Time> iso(std::string_view text);  // It may stop after the day or the minute.

private:
    // `format` is that of date::parse() for the text without its seconds.
    std::optional<Time> read(std::string_view text, const char* format);
    std::optional<Time> start_of(std::string_view text, std::string_view zone, const char* format);

    bool utc_;
    std::optional<int> year_;
    Time written_;

    // Parsing a date is slow (tests/bench/times_bench.cpp) and logs are mostly in order, so the
    // last minute is kept, and the seconds are read apart.
    const char* last_format_ = nullptr;
    std::string last_text_;
    std::string last_zone_;
    std::optional<Time> last_start_{};
};

// A date with or without a time, seconds since 1970, or a while before `now`, such as "2h".
Result<Time> parse_moment(std::string_view text, bool utc, Time now);

}  // namespace fyke
