// Takes alerts off the packet path: a worker copies them into a ring, and a thread of the writer's
// own formats and writes them, within about 10 ms.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "daemon/alerts/format.h"
#include "daemon/alerts/log_file.h"
#include "daemon/alerts/ring.h"

namespace fyke {

// What a worker does when the writer has fallen a whole queue behind.
enum class WhenFull { wait, lose };

class AlertWriter {
public:
    AlertWriter(std::vector<LogFile> files, const AlertSettings& settings, WhenFull when_full);
    ~AlertWriter() { finish(); }

    // For one thread only. The alerts' signatures and `capture` must last until finish().
    void push(std::span<const Alert> alerts, std::string_view capture);

    // Writes what is queued. Returns how many alerts were lost to a full queue or a failed write.
    std::uint64_t finish();

private:
    void write_until_finished();
    bool write_batch();

    std::vector<LogFile> files_;
    TimeStyle style_;
    WhenFull when_full_;
    SpscRing<AlertRecord> ring_;
    std::uint64_t not_queued_ = 0;

    std::vector<AlertRecord> batch_;  // These three belong to the thread.
    std::string lines_;
    std::uint64_t not_written_ = 0;

    std::mutex mutex_;
    std::condition_variable wake_;
    bool is_finishing_ = false;
    std::thread thread_;
};

}  // namespace fyke
