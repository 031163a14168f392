// Saves the files that `filestore` asks for, on a thread of its own. Each is named by its SHA-256,
// in a folder named by the first two digits of that, and only the user can read it.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "daemon/log/outputs/output.h"
#include "daemon/settings/settings.h"
#include "daemon/system/file.h"
#include "engine/pipeline/counters.h"
#include "engine/protocol/file/options.h"

namespace fyke {

class FileStore final : public FileSink {
public:
    // Null if the settings name no folder. It makes the folder if need be.
    static Result<std::unique_ptr<FileStore>> open(const FileSettings& settings,
                                                   WhenFull when_full);

    FileStore(FileSettings settings, Descriptor folder, WhenFull when_full);
    ~FileStore() override { finish(); }

    std::size_t largest_file() const noexcept override { return settings_.largest; }
    void store(Bytes contents) override;
    void count_loss(Loss cause) noexcept override { ++losses_[static_cast<std::size_t>(cause)]; }

    // Writes what is queued.
    void finish();

    // A file that was there already counts as stored.
    std::uint64_t stored() const noexcept { return stored_; }
    std::vector<Count> losses() const;

private:
    void write_until_finished();
    void save(const std::string& contents);
    bool has_room(std::uint64_t size);

    FileSettings settings_;
    Descriptor folder_;
    WhenFull when_full_;
    std::atomic<std::uint64_t> stored_ = 0;
    std::array<std::atomic<std::uint64_t>, 5> losses_{};

    // The thread's own.
    std::uint64_t used_ = 0;
    std::optional<std::chrono::steady_clock::time_point> measured_at_;
    bool has_warned_ = false;

    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::string> queue_;
    std::size_t queued_bytes_ = 0;
    bool is_finished_ = false;
    std::thread thread_;
};

}  // namespace fyke
