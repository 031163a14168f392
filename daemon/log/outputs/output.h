// A place that alerts go to, and perhaps records. Each that it takes arrives there whole, or is
// counted as lost.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/log/logged_alert.h"

namespace fyke {

// What to do with an alert that there is no room for: in a queue, or on a disk. A request to stop
// ends the wait for a disk or a server.
enum class WhenFull { wait, lose };

// An alert, or else a record as its line of EVE.
struct LogEntry {
    const LoggedAlert* alert = nullptr;
    std::string_view line{};
};

class AlertOutput {
public:
    explicit AlertOutput(std::string name) : name_(std::move(name)) {}
    virtual ~AlertOutput() = default;

    virtual void write(std::span<const LogEntry> entries, WhenFull when_full) = 0;
    virtual void reopen() {}
    virtual void check() {}  // About once a second, to find and mend faults between alerts.
    virtual void finish() {}

    // For any thread.
    const std::string& name() const { return name_; }
    std::uint64_t lost() const { return lost_; }
    std::uint64_t records_lost() const { return records_lost_; }

    // What is wrong with this machine's log, or nothing. A server or a reader that is away is no
    // fault of the sensor's, and must not take every sensor out of a load balancer.
    virtual std::string fault() const { return {}; }

protected:
    // Only the first failure in a row is logged, and then that it is over.
    void note_failure(std::string_view cause, WhenFull when_full);
    void note_success();
    void lose(std::uint64_t count) { lost_ += count; }
    void lose_records(std::uint64_t count) { records_lost_ += count; }

private:
    std::string name_;
    std::atomic<std::uint64_t> lost_ = 0;
    std::atomic<std::uint64_t> records_lost_ = 0;
    bool is_failing_ = false;
};

using AlertOutputs = std::vector<std::unique_ptr<AlertOutput>>;

// The one in the settings, or else the host's.
std::string sensor_name(const AlertSettings& settings);

// What the `id`s of one run start with.
std::string make_run_id();

std::string cannot_write_alerts(std::string_view name, std::string_view cause);

// One for each format, and one for each stream of Redis. The folder is made if need be.
Result<AlertOutputs> open_log_files(const AlertSettings& settings);

// Whether that would have the right to, without making anything.
Result<void> check_log_directory(const AlertSettings& settings);

}  // namespace fyke
