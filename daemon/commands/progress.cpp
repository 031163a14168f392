#include "daemon/commands/progress.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "daemon/system/log.h"

namespace fyke {

ProgressBar::~ProgressBar() { clear_status(); }

void ProgressBar::update(std::uint64_t bytes) {
    using namespace std::chrono_literals;
    if (std::exchange(done_, bytes) == bytes) return;
    const Clock::time_point now = Clock::now();
    if (now - drawn_ < 200ms) return;
    drawn_ = now;

    const double megabytes = static_cast<double>(done_) / 1e6;
    const double seconds = std::chrono::duration<double>(now - started_).count();
    const std::string amount =
        fmt::format("{:.0f} MB, {:.0f} MB/s", megabytes, megabytes / seconds);
    if (total_ == 0) return show_status(amount);
    constexpr std::uint64_t width = 30;
    const std::uint64_t percent = std::min<std::uint64_t>(100 * done_ / total_, 100);
    show_status(fmt::format("[{:<{}}] {:3}%  {}", std::string(percent * width / 100, '#'), width,
                            percent, amount));
}

}  // namespace fyke
