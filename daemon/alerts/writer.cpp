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
                         WhenFull when_full, std::size_t workers)
    : files_(std::move(files)), style_(settings.time), when_full_(when_full) {
    while (inboxes_.size() < workers) inboxes_.emplace_back(settings.queue, most_waiting_frames);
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

void AlertWriter::push(std::size_t worker, std::span<const Alert> alerts, std::string_view capture,
                       const std::shared_ptr<const RuleSet>& rules) {
    if (!thread_.joinable() || files_.empty()) return;
    for (const Alert& alert : alerts)
        if (!enqueue(inboxes_[worker].alerts, {alert, capture, rules})) ++lost_;
}

void AlertWriter::push_tagged(std::size_t worker, const Frame& frame) {
    if (!thread_.joinable() || !tag_file_) return;
    Inbox& inbox = inboxes_[worker];
    inbox.incoming.frame = frame;
    inbox.incoming.frame.bytes = {};
    inbox.incoming.bytes.assign(frame.bytes.begin(), frame.bytes.end());
    ++tagged_pushed_;
    enqueue(inbox.tagged, inbox.incoming);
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
    return lost_;
}

void AlertWriter::write_until_finished() {
    for (bool is_last_turn = false; !is_last_turn;) {
        {
            std::unique_lock lock(mutex_);
            if (!is_finishing_) wake_.wait_for(lock, idle_period);
            is_last_turn = is_finishing_;
        }
        for (bool has_more = true; has_more;) {
            has_more = false;
            for (Inbox& inbox : inboxes_) {
                has_more |= write_batch(inbox);
                has_more |= save_tagged(inbox);
            }
        }
    }
}

// Returns whether more may be waiting.
bool AlertWriter::save_tagged(Inbox& inbox) {
    for (std::size_t count = 0; count < alerts_per_write; ++count) {
        if (!tag_file_ || !inbox.tagged.pop(outgoing_)) return false;
        if (tag_file_->save(outgoing_)) ++tagged_saved_;
    }
    return true;
}

bool AlertWriter::write_batch(Inbox& inbox) {
    batch_.clear();
    for (AlertRecord record; batch_.size() < alerts_per_write && inbox.alerts.pop(record);)
        batch_.push_back(std::exchange(record, {}));
    if (batch_.empty()) return false;

    std::uint64_t most_lost = 0;
    for (LogFile& file : files_) {
        lines_.clear();
        for (const AlertRecord& record : batch_)
            append_alert(lines_, file.format(), record, style_);
        most_lost = std::max(most_lost, file.write_lines(lines_));
    }
    lost_ += most_lost;
    return true;
}

}  // namespace fyke
