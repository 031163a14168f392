// Takes alerts off the packet path: a worker copies them into a ring of its own, and the writer's
// thread formats and writes them, within about 10 ms. Other records and tagged frames go the same
// way, each in a ring of their own, so that they take no room from alerts. While there is a writer,
// SIGUSR1 and SIGHUP have it reopen its files.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "daemon/log/byte_ring.h"
#include "daemon/log/formats/eve_record.h"
#include "daemon/log/outputs/output.h"
#include "daemon/log/ring.h"
#include "daemon/log/tag_file.h"

namespace fyke {

class RuleSet;

class AlertWriter {
public:
    AlertWriter(AlertOutputs outputs, const AlertSettings& settings, WhenFull when_full,
                std::size_t workers = 1);
    ~AlertWriter() { finish(); }

    // Each worker is one thread. The alerts are those of `rules`; `capture` lasts until finish().
    void push(std::size_t worker, std::span<const Record> records, std::string_view capture,
              const std::shared_ptr<const RuleSet>& rules);

    // The body of a `stats` record. It takes the place of one that has yet to be written.
    void push_stats(std::vector<std::uint8_t> body);

    // Does nothing without a folder to save the frame in.
    void push_tagged(std::size_t worker, const Frame& frame);

    // Why alerts cannot reach a log file now, for each file that they cannot. For any thread.
    std::vector<std::string> faults() const;

    // How many alerts a full queue has lost, and the output that lost most. For any thread.
    std::uint64_t lost() const;

    // How many other records have been pushed, and how many of those lost. For any thread.
    std::uint64_t records() const;
    std::uint64_t records_lost() const;

    std::chrono::seconds uptime() const {
        return std::chrono::floor<std::chrono::seconds>(std::chrono::steady_clock::now() - start_);
    }

    // Writes what is queued, and ends the thread. Only push_stats() and finish() may follow.
    void drain();

    // Likewise, and closes the outputs. Returns lost().
    std::uint64_t finish();

    // After finish(): how many tagged frames were saved, and how many were lost.
    std::uint64_t tagged_saved() const { return tagged_saved_; }
    std::uint64_t tagged_lost() const { return tagged_pushed_ - tagged_saved_; }

private:
    struct Queued {
        Record alert{};
        std::string_view capture{};              // The path, in replay.
        std::shared_ptr<const RuleSet> rules{};  // Keeps the signature alive across a reload.
        std::vector<std::uint8_t> body{};
        std::uint64_t records_before = 0;  // Its place among the other records.
    };

    // Its body follows it in the ring.
    struct QueuedRecord {
        Record record{};
        std::string_view capture{};
    };

    struct WorkerQueues {
        WorkerQueues(std::size_t most_alerts, std::size_t record_bytes, std::size_t most_frames)
            : alerts(most_alerts), records(record_bytes), tagged(most_frames) {}

        SpscRing<Queued> alerts;
        std::optional<Queued> next_alert;  // The thread has taken it, but records come first.
        ByteRing records;
        std::atomic<std::uint64_t> records_pushed = 0;
        std::atomic<std::size_t> evidence_bytes = 0;
        SpscRing<TaggedFrame> tagged;  // Its slots keep their room, so they soon stop allocating.
        TaggedFrame incoming;
        std::weak_ptr<const RuleSet> hashed;  // The thread's: the last rule set, and its hash.
        std::string hash;
    };

    template <typename Try>
    bool enqueue(Try try_to_push);
    void push_alert(WorkerQueues& queues, Queued queued);
    void push_record(WorkerQueues& queues, const Record& record, std::string_view capture);
    void write_until_finished();
    void look_after_outputs();
    bool write_batch(WorkerQueues& queues);
    bool is_pressed(const WorkerQueues& queues) const;
    void print_record(ByteRing& ring);
    void write_entries();
    void write_stats();
    void describe(const Queued& queued, WorkerQueues& queues, LoggedAlert& logged);
    bool save_tagged(WorkerQueues& queues);

    AlertOutputs outputs_;
    AlertFieldSet fields_;
    std::string sensor_;
    std::size_t most_evidence_bytes_;
    WhenFull when_full_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::deque<WorkerQueues> queues_;  // By worker.
    std::atomic<std::uint64_t> not_queued_ = 0;
    std::atomic<std::uint64_t> records_not_queued_ = 0;
    std::atomic<std::uint64_t> stats_pushed_ = 0;
    std::atomic<std::uint64_t> tagged_pushed_ = 0;

    std::vector<LoggedAlert> batch_;  // These belong to the thread.
    RecordPrinter printer_;
    std::vector<LogEntry> entries_;
    std::vector<std::size_t> line_ends_;  // Of the records among them, in the printer's text.
    std::chrono::steady_clock::time_point next_check_{};
    std::string run_id_;
    std::uint64_t described_ = 0;
    std::optional<TagFile> tag_file_;
    TaggedFrame outgoing_;
    std::uint64_t tagged_saved_ = 0;

    std::mutex mutex_;
    std::condition_variable wake_;
    bool is_finishing_ = false;
    bool is_finished_ = false;
    std::vector<std::uint8_t> stats_;
    std::thread thread_;
};

}  // namespace fyke
