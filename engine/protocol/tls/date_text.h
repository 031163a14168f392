// A certificate's date in UTC, as 2024-05-01T00:00:00. Such texts sort as their dates do.
#pragma once

#include <fmt/core.h>

#include <chrono>
#include <string>

namespace fyke::tls {

inline std::string date_text(std::chrono::sys_seconds time) {
    const auto day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(day);
    const std::chrono::hh_mm_ss clock(time - day);
    return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                       clock.hours().count(), clock.minutes().count(), clock.seconds().count());
}

}  // namespace fyke::tls
