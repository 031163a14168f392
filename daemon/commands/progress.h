// A progress bar for work that is measured in bytes. It appears only once the work has taken long
// enough to want one.
#pragma once

#include <chrono>
#include <cstdint>

namespace fyke {

class ProgressBar {
public:
    // Zero if the total is not known.
    explicit ProgressBar(std::uint64_t total_bytes) : total_(total_bytes) {}
    ~ProgressBar();

    // Cheap unless `bytes` has changed.
    void update(std::uint64_t bytes);

private:
    using Clock = std::chrono::steady_clock;

    std::uint64_t total_;
    std::uint64_t done_ = 0;
    Clock::time_point started_ = Clock::now();
    Clock::time_point drawn_ = started_;
};

}  // namespace fyke
