#include "daemon/alerts/writer.h"

#include <algorithm>

namespace fyke {
namespace {

using namespace std::chrono_literals;

// The thread looks for alerts this often, so that a worker need make no system call to wake it.
constexpr auto idle_period = 10ms;
constexpr std::size_t alerts_per_write = 256;
constexpr std::size_t most_waiting_frames = 1024;

}  // namespace

AlertWriter::AlertWriter(std::vector<LogFile> files, const AlertSettings& settings,
                         WhenFull when_full)
    : files_(std::move(files)),
      style_(settings.time),
      when_full_(when_full),
      ring_(settings.queue),
      tagged_ring_(most_waiting_frames) {
    if (!settings.directory.empty()) tag_file_.emplace(settings.directory);
    if (!files_.empty() || tag_file_)
        thread_ = std::thread(&AlertWriter::write_until_finished, this);
}

template <typename Item>
bool AlertWriter::enqueue(SpscRing<Item>& ring, const Item& item) {
    while (!ring.push(item)) {
        if (when_full_ == WhenFull::lose) return false;
        wake_.notify_one();
        std::this_thread::sleep_for(100us);
    }
    return true;
}

void AlertWriter::push(std::span<const Alert> alerts, std::string_view capture) {
    if (!thread_.joinable() || files_.empty()) return;
    for (const Alert& alert : alerts)
        if (!enqueue(ring_, {alert, capture})) ++not_queued_;
}

void AlertWriter::push_tagged(const Frame& frame) {
    if (!thread_.joinable() || !tag_file_) return;
    incoming_.frame = frame;
    incoming_.frame.bytes = {};
    incoming_.bytes.assign(frame.bytes.begin(), frame.bytes.end());
    ++tagged_pushed_;
    enqueue(tagged_ring_, incoming_);
}

std::uint64_t AlertWriter::finish() {
    if (thread_.joinable()) {
        {
            const std::lock_guard lock(mutex_);
            is_finishing_ = true;
        }
        wake_.notify_one();
        thread_.join();
    }
    return not_queued_ + not_written_;
}

void AlertWriter::write_until_finished() {
    for (bool is_last_turn = false; !is_last_turn;) {
        {
            std::unique_lock lock(mutex_);
            if (!is_finishing_) wake_.wait_for(lock, idle_period);
            is_last_turn = is_finishing_;
        }
        for (bool has_more = true; has_more;) {
            has_more = write_batch();
            has_more |= save_tagged();
        }
    }
}

// Returns whether more may be waiting.
bool AlertWriter::save_tagged() {
    for (std::size_t count = 0; count < alerts_per_write; ++count) {
        if (!tag_file_ || !tagged_ring_.pop(outgoing_)) return false;
        if (tag_file_->save(outgoing_)) ++tagged_saved_;
    }
    return true;
}

bool AlertWriter::write_batch() {
    batch_.clear();
    for (AlertRecord record; batch_.size() < alerts_per_write && ring_.pop(record);)
        batch_.push_back(record);
    if (batch_.empty()) return false;

    std::uint64_t most_lost = 0;
    for (LogFile& file : files_) {
        lines_.clear();
        for (const AlertRecord& record : batch_)
            append_alert(lines_, file.format(), record, style_);
        most_lost = std::max(most_lost, file.write_lines(lines_));
    }
    not_written_ += most_lost;
    return true;
}

}  // namespace fyke
