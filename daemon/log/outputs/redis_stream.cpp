#include "daemon/log/outputs/redis_stream.h"

#include <fmt/core.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "daemon/log/formats/json.h"
#include "daemon/log/redis.h"
#include "daemon/system/signals.h"

namespace fyke {
namespace {

constexpr std::chrono::milliseconds reconnect_every{250};
constexpr std::size_t entries_per_round = 256;

class RedisStream final : public AlertOutput {
public:
    RedisStream(const AlertSettings& settings, const RedisAddress& address, StreamOf kind)
        : AlertOutput(redis_name(address)),
          address_(address),
          has_records_(kind == StreamOf::records),
          sensor_(sensor_name(settings)),
          length_(std::to_string(settings.redis_length)),
          room_(settings.redis_queue),
          fields_(fields_for_redis(settings.fields)),
          style_(settings.time),
          thread_(&RedisStream::send_until_finished, this) {}

    ~RedisStream() override { finish(); }

    void write(std::span<const LogEntry> entries, WhenFull when_full) override {
        for (const auto& [alert, line] : entries) {
            if (has_records_ != (alert == nullptr)) continue;
            Entry entry = has_records_ ? Entry{fmt::format("{}-{}", run_id_, ++records_),
                                               std::string(line.substr(0, line.size() - 1))}
                                       : Entry{std::string((*alert)["id"]),
                                               json_line(*alert, fields_, style_)};
            std::unique_lock lock(mutex_);
            when_full_ = when_full;
            const auto fits = [&] { return queue_.empty() || held_ + entry.size() <= room_; };
            while (!fits() && is_patient()) {
                changed_.notify_all();
                changed_.wait_for(lock, reconnect_every);
            }
            if (fits()) {
                held_ += entry.size();
                queue_.push_back(std::move(entry));
            } else {
                lose_entries(1);
            }
        }
        changed_.notify_all();
    }

    void finish() override {
        if (!thread_.joinable()) return;
        {
            const std::lock_guard lock(mutex_);
            is_finishing_ = true;
        }
        changed_.notify_all();
        thread_.join();
    }

private:
    struct Entry {
        std::string id;
        std::string json;

        std::size_t size() const { return sizeof(Entry) + id.size() + json.size(); }
    };

    void lose_entries(std::uint64_t count) { has_records_ ? lose_records(count) : lose(count); }

    bool is_patient() const {
        return when_full_ == WhenFull::wait && !is_refused_ && !stop_requested();
    }

    void send_until_finished() {
        std::unique_lock lock(mutex_);
        while (true) {
            changed_.wait(lock, [&] { return !queue_.empty() || is_finishing_; });
            if (queue_.empty()) return;
            const bool is_last_try = is_finishing_;
            std::vector<const Entry*> round;  // Adding to a deque moves none of its items.
            for (std::size_t i = 0; i < std::min(queue_.size(), entries_per_round); ++i)
                round.push_back(&queue_[i]);
            lock.unlock();
            std::size_t stored = 0;
            const auto sent = send(round, stored);
            lock.lock();
            for (; stored > 0; --stored, queue_.pop_front()) held_ -= queue_.front().size();
            is_refused_ = !sent && sent.error().is_refusal;
            changed_.notify_all();
            if (sent) {
                note_success();
                continue;
            }
            connection_.reset();
            // An idle connection may have died long ago, so a new one is tried at once.
            if (std::exchange(is_proven_, false)) continue;
            note_failure(sent.error().message, is_patient() ? WhenFull::wait : WhenFull::lose);
            if (is_last_try && !is_patient()) return lose_entries(queue_.size());
            lock.unlock();
            std::this_thread::sleep_for(reconnect_every);
            lock.lock();
        }
    }

    // Counts in `stored` the first entries, up to a fault.
    Result<void, RedisFault> send(std::span<const Entry* const> entries, std::size_t& stored) {
        if (!connection_) {
            auto opened = RedisConnection::open(address_);
            if (!opened) return fail(opened.error());
            connection_ = std::move(*opened);
        }
        for (const Entry* entry : entries)
            connection_->send({"XADD", address_.stream, "MAXLEN", "~", length_, "*", "id",
                               entry->id, "sensor", sensor_, has_records_ ? "record" : "alert",
                               entry->json});
        for (; stored < entries.size(); ++stored)
            if (const auto reply = connection_->receive(); !reply) return fail(reply.error());
        is_proven_ = true;
        return {};
    }

    RedisAddress address_;
    bool has_records_;
    std::string sensor_;
    std::string length_;
    std::size_t room_;
    AlertFields fields_;
    TimeStyle style_;
    std::string run_id_ = make_run_id();
    std::uint64_t records_ = 0;

    std::optional<RedisConnection> connection_;  // These belong to the thread.
    bool is_proven_ = false;                     // The connection has worked.

    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<Entry> queue_;
    std::size_t held_ = 0;
    WhenFull when_full_ = WhenFull::lose;
    bool is_refused_ = false;
    bool is_finishing_ = false;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<AlertOutput> open_redis_stream(const AlertSettings& settings, StreamOf kind) {
    RedisAddress address = *settings.redis;
    if (kind == StreamOf::records) address.stream += records_stream_suffix;
    return std::make_unique<RedisStream>(settings, address, kind);
}

}  // namespace fyke
