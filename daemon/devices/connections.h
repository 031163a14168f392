// The connections to one circuit, made ahead of need so that no worker waits for one.
//
// A fault of one spoils them all. A thread of the pool's own then makes new ones, every so often
// until it succeeds, and meanwhile there are none to take.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "daemon/devices/driver.h"

namespace fyke {

// A transport to the right circuit, which is ready for jobs.
struct Connection {
    std::unique_ptr<DeviceTransport> transport;
    std::uint64_t era = 0;  // How many faults there had been when it was made.
    std::uint32_t next_tag = 0;
    std::uint32_t busy_clocks = 0;  // As last read.
    std::size_t unaudited = 0;      // Jobs since the last that was.
};

class ConnectionPool {
public:
    using Connect = std::function<DeviceResult<Connection>()>;

    // The options outlive it.
    ConnectionPool(Connect connect, const DriverOptions& options);

    // Makes one for each of the options' scanners, on the caller's thread.
    DeviceResult<void> fill();

    // If more are taken than were made, the caller waits for another.
    std::optional<Connection> take();
    void give_back(Connection connection);

    bool is_sound(const Connection& connection) const { return connection.era == era_; }

    // Counts and logs it, unless its era has had one already.
    void report(const DeviceFault& fault, std::uint64_t era);

private:
    void mend(const std::stop_token& stop);

    const Connect connect_;
    const DriverOptions& options_;
    std::mutex mutex_;
    std::condition_variable_any broke_;
    std::vector<Connection> idle_;
    std::atomic<std::uint64_t> era_ = 0;
    std::atomic<bool> is_broken_ = false;
    std::string cause_;  // As last logged.
    std::jthread mender_;
};

}  // namespace fyke
