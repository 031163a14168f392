// Takes alerts off the packet path: a worker copies them into a ring, and a thread of the writer's
// own formats and writes them, within about 10 ms. Tagged frames go the same way.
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
#include "daemon/alerts/tag_file.h"

namespace fyke {

// What a worker does when the writer has fallen a whole queue behind.
enum class WhenFull { wait, lose };

class AlertWriter {
public:
    AlertWriter(std::vector<LogFile> files, const AlertSettings& settings, WhenFull when_full);
    ~AlertWriter() { finish(); }

    // For one thread only. The alerts' signatures and `capture` must last until finish().
    void push(std::span<const Alert> alerts, std::string_view capture);

    // For the same thread. Does nothing without a folder to save the frame in.
    void push_tagged(const Frame& frame);

    // Writes what is queued. Returns how many alerts were lost to a full queue or a failed write.
    std::uint64_t finish();

    // After finish(): how many tagged frames were saved, and how many were lost.
    std::uint64_t tagged_saved() const { return tagged_saved_; }
    std::uint64_t tagged_lost() const { return tagged_pushed_ - tagged_saved_; }

private:
    template <typename Item>
    bool enqueue(SpscRing<Item>& ring, const Item& item);
    void write_until_finished();
    bool write_batch();
    bool save_tagged();

    std::vector<LogFile> files_;
    TimeStyle style_;
    WhenFull when_full_;
    SpscRing<AlertRecord> ring_;
    std::uint64_t not_queued_ = 0;
    SpscRing<TaggedFrame> tagged_ring_;  // Its slots keep their room, so they soon stop allocating.
    TaggedFrame incoming_;
    std::uint64_t tagged_pushed_ = 0;

    std::vector<AlertRecord> batch_;  // These belong to the thread.
    std::string lines_;
    std::uint64_t not_written_ = 0;
    std::optional<TagFile> tag_file_;
    TaggedFrame outgoing_;
    std::uint64_t tagged_saved_ = 0;

    std::mutex mutex_;
    std::condition_variable wake_;
    bool is_finishing_ = false;
    std::thread thread_;
};

}  // namespace fyke
