// Takes alerts off the packet path: a worker copies them into a ring of its own, and the writer's
// thread formats and writes them, within about 10 ms. Tagged frames go the same way.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "daemon/alerts/format.h"
#include "daemon/alerts/log_file.h"
#include "daemon/alerts/ring.h"
#include "daemon/alerts/tag_file.h"

namespace fyke {

// What a worker does when the writer has fallen a whole queue behind.
enum class WhenFull { wait, lose };

class AlertWriter {
public:
    AlertWriter(std::vector<LogFile> files, const AlertSettings& settings, WhenFull when_full,
                std::size_t workers = 1);
    ~AlertWriter() { finish(); }

    // Each worker is one thread. The alerts are those of `rules`; `capture` lasts until finish().
    void push(std::size_t worker, std::span<const Alert> alerts, std::string_view capture,
              const std::shared_ptr<const RuleSet>& rules);

    // Does nothing without a folder to save the frame in.
    void push_tagged(std::size_t worker, const Frame& frame);

    // How many alerts have been lost to a full queue or a failed write. For any thread.
    std::uint64_t lost() const { return lost_; }

    // Writes what is queued. Returns lost().
    std::uint64_t finish();

    // After finish(): how many tagged frames were saved, and how many were lost.
    std::uint64_t tagged_saved() const { return tagged_saved_; }
    std::uint64_t tagged_lost() const { return tagged_pushed_ - tagged_saved_; }

private:
    struct Inbox {
        Inbox(std::size_t most_alerts, std::size_t most_frames)
            : alerts(most_alerts), tagged(most_frames) {}

        SpscRing<AlertRecord> alerts;
        SpscRing<TaggedFrame> tagged;  // Its slots keep their room, so they soon stop allocating.
        TaggedFrame incoming;
    };

    template <typename Item>
    bool enqueue(SpscRing<Item>& ring, const Item& item);
    void write_until_finished();
    bool write_batch(Inbox& inbox);
    bool save_tagged(Inbox& inbox);

    std::vector<LogFile> files_;
    TimeStyle style_;
    WhenFull when_full_;
    std::deque<Inbox> inboxes_;  // By worker.
    std::atomic<std::uint64_t> lost_ = 0;
    std::atomic<std::uint64_t> tagged_pushed_ = 0;

    std::vector<AlertRecord> batch_;  // These belong to the thread.
    std::string lines_;
    std::optional<TagFile> tag_file_;
    TaggedFrame outgoing_;
    std::uint64_t tagged_saved_ = 0;

    std::mutex mutex_;
    std::condition_variable wake_;
    bool is_finishing_ = false;
    std::thread thread_;
};

}  // namespace fyke
