#include "daemon/log/writer.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/devices/content_hash.h"
#include "daemon/log/describe.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "engine/compile/rule_set.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;

// The thread looks for alerts this often, so that a worker need make no system call to wake it.
constexpr auto idle_period = 10ms;
constexpr auto check_period = 1s;
constexpr std::size_t alerts_per_write = 64;
constexpr std::size_t record_bytes_per_write = 128 << 10;
constexpr std::size_t most_waiting_frames = 1024;
constexpr std::size_t evidence_per_slot =
    8192;  // On average, so that long frames fill a queue sooner.

std::size_t evidence_size(const Record& alert) {
    if (!alert.evidence) return alert.body.size();
    std::size_t size = alert.body.size() + alert.evidence->store.size();
    for (const LoggedField& field : alert.evidence->fields)
        size += sizeof(field) + field.value.size();
    return size;
}

std::string hash_of(const RuleSet& rules) {
    std::vector<std::array<std::uint32_t, 4>> rows;
    for (const Program& program : rules.programs()) {
        const Signature& rule = program.rule.signature;
        rows.push_back({rule.gid, rule.sid, rule.rev, static_cast<std::uint32_t>(rule.action)});
    }
    std::ranges::sort(rows);
    std::string text;
    for (const auto& [gid, sid, rev, action] : rows)
        text += fmt::format("{}:{}:{} {}\n", gid, sid, rev, action);
    return hash_content(text).hex().substr(0, 16);
}

}  // namespace

AlertWriter::AlertWriter(AlertOutputs outputs, const AlertSettings& settings, WhenFull when_full,
                         std::size_t workers)
    : outputs_(std::move(outputs)),
      fields_(fields_needed(settings)),
      sensor_(sensor_name(settings)),
      most_evidence_bytes_(settings.queue * evidence_per_slot),
      when_full_(when_full),
      batch_(alerts_per_write),
      printer_(sensor_, settings.time.utc),
      run_id_(make_run_id()) {
    catch_control_signals();
    while (queues_.size() < workers)
        queues_.emplace_back(settings.queue, settings.records.any() ? settings.records.queue : 0,
                             most_waiting_frames);
    if (!settings.directory.empty()) tag_file_.emplace(settings.directory);
    if (!outputs_.empty() || tag_file_)
        thread_ = std::thread(&AlertWriter::write_until_finished, this);
}

template <typename Try>
bool AlertWriter::enqueue(Try try_to_push) {
    while (!try_to_push()) {
        if (when_full_ == WhenFull::lose) return false;
        wake_.notify_one();
        std::this_thread::sleep_for(100us);
    }
    return true;
}

void AlertWriter::push(std::size_t worker, std::span<const Record> records,
                       std::string_view capture, const std::shared_ptr<const RuleSet>& rules) {
    if (records.empty() || !thread_.joinable() || outputs_.empty()) return;
    WorkerQueues& queues = queues_[worker];
    for (const Record& record : records) {
        if (record.signature == nullptr)
            push_record(queues, record, capture);
        else
            push_alert(queues, {record,
                                capture,
                                rules,
                                {record.body.begin(), record.body.end()},
                                queues.records.publish()});
    }
    queues.records.publish();
}

void AlertWriter::push_alert(WorkerQueues& queues, Queued queued) {
    const std::size_t size = evidence_size(queued.alert);
    queues.evidence_bytes += size;
    if (enqueue([&] {
            return queues.evidence_bytes - size <= most_evidence_bytes_ &&
                   queues.alerts.push(std::move(queued));
        }))
        return;
    queues.evidence_bytes -= size;
    ++not_queued_;
}

void AlertWriter::push_record(WorkerQueues& queues, const Record& record,
                              std::string_view capture) {
    // This thread alone changes it.
    queues.records_pushed.store(queues.records_pushed.load(std::memory_order_relaxed) + 1,
                                std::memory_order_relaxed);
    std::uint8_t* place = nullptr;
    const bool has_room = enqueue([&] {
        place = queues.records.append(sizeof(QueuedRecord) + record.body.size());
        if (place == nullptr) queues.records.publish();
        return place != nullptr;
    });
    if (!has_room) return void(++records_not_queued_);
    std::uint8_t* const body = place + sizeof(QueuedRecord);
    copy_bytes(record.body, body);
    (new (place) QueuedRecord{record, capture})->record.body = {body, record.body.size()};
}

void AlertWriter::push_stats(std::vector<std::uint8_t> body) {
    const std::lock_guard lock(mutex_);
    ++stats_pushed_;
    if (!std::exchange(stats_, std::move(body)).empty()) ++records_not_queued_;
}

void AlertWriter::push_tagged(std::size_t worker, const Frame& frame) {
    if (!thread_.joinable() || !tag_file_) return;
    WorkerQueues& queues = queues_[worker];
    queues.incoming.frame = frame;
    queues.incoming.frame.bytes = {};
    queues.incoming.bytes.assign(frame.bytes.begin(), frame.bytes.end());
    ++tagged_pushed_;
    enqueue([&] { return queues.tagged.push(queues.incoming); });
}

std::vector<std::string> AlertWriter::faults() const {
    std::vector<std::string> faults;
    for (const auto& output : outputs_)
        if (std::string fault = output->fault(); !fault.empty()) faults.push_back(std::move(fault));
    return faults;
}

std::uint64_t AlertWriter::lost() const {
    std::uint64_t most = 0;
    for (const auto& output : outputs_) most = std::max(most, output->lost());
    return not_queued_ + most;
}

std::uint64_t AlertWriter::records() const {
    std::uint64_t count = stats_pushed_;
    for (const WorkerQueues& queues : queues_) count += queues.records_pushed;
    return count;
}

std::uint64_t AlertWriter::records_lost() const {
    std::uint64_t most = 0;
    for (const auto& output : outputs_) most = std::max(most, output->records_lost());
    return records_not_queued_ + most;
}

void AlertWriter::drain() {
    if (!thread_.joinable()) return;
    {
        const std::lock_guard lock(mutex_);
        is_finishing_ = true;
    }
    wake_.notify_one();
    thread_.join();
}

std::uint64_t AlertWriter::finish() {
    drain();
    if (std::exchange(is_finished_, true)) return lost();
    write_stats();
    for (const auto& output : outputs_) {
        output->finish();
        if (outputs_.size() > 1 && output->lost() > 0)
            log_warning(
                fmt::format("{} lacks {} alerts", output->name(), not_queued_ + output->lost()));
    }
    return lost();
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
            look_after_outputs();
            write_stats();
            for (WorkerQueues& queues : queues_) {
                has_more |= write_batch(queues);
                has_more |= save_tagged(queues);
            }
        }
    }
}

void AlertWriter::look_after_outputs() {
    if (take_reopen_request())
        for (const auto& output : outputs_) output->reopen();
    const auto now = std::chrono::steady_clock::now();
    if (now < next_check_) return;
    next_check_ = now + check_period;
    for (const auto& output : outputs_) output->check();
}

// Returns whether more may be waiting.
bool AlertWriter::save_tagged(WorkerQueues& queues) {
    for (std::size_t count = 0; count < alerts_per_write; ++count) {
        if (!tag_file_ || !queues.tagged.pop(outgoing_)) return false;
        if (tag_file_->save(outgoing_)) ++tagged_saved_;
    }
    return true;
}

// Whether alerts had better not wait for the records before them.
bool AlertWriter::is_pressed(const WorkerQueues& queues) const {
    return when_full_ == WhenFull::lose &&
           (queues.alerts.is_filling() || 8 * queues.evidence_bytes >= most_evidence_bytes_);
}

bool AlertWriter::write_batch(WorkerQueues& queues) {
    // Any alert that comes before these is in its queue by now.
    const std::uint64_t records_end = queues.records.published();
    std::optional<Queued>& next = queues.next_alert;
    std::size_t alerts = 0;
    while (alerts < batch_.size() && printer_.text().size() < record_bytes_per_write) {
        if (Queued popped; !next && queues.alerts.pop(popped)) next = std::move(popped);
        if (next && (queues.records.read() >= next->records_before || is_pressed(queues))) {
            describe(*next, queues, batch_[alerts]);
            entries_.push_back({&batch_[alerts++]});
            queues.evidence_bytes -= evidence_size(next->alert);
            next.reset();
            continue;
        }
        const std::uint64_t end = next ? next->records_before : records_end;
        if (queues.records.read() >= end) break;
        while (queues.records.read() < end && printer_.text().size() < record_bytes_per_write)
            print_record(queues.records);
    }
    queues.records.release();
    if (entries_.empty()) return false;
    write_entries();
    return true;
}

void AlertWriter::print_record(ByteRing& ring) {
    auto* const queued = std::launder(reinterpret_cast<QueuedRecord*>(ring.take().data()));
    printer_.print(queued->record, queued->capture);
    std::destroy_at(queued);
    entries_.emplace_back();
    line_ends_.push_back(printer_.text().size());
}

void AlertWriter::write_entries() {
    std::size_t start = 0;
    for (auto end = line_ends_.begin(); LogEntry & entry : entries_)
        if (entry.alert == nullptr) {
            entry.line = printer_.text().substr(start, *end - start);
            start = *end++;
        }
    for (const auto& output : outputs_) output->write(entries_, when_full_);
    entries_.clear();
    line_ends_.clear();
    printer_.clear();
}

void AlertWriter::write_stats() {
    std::unique_lock lock(mutex_);
    const std::vector<std::uint8_t> body = std::exchange(stats_, {});
    lock.unlock();
    if (body.empty()) return;
    printer_.print({.type = "stats", .time = std::chrono::system_clock::now(), .body = body}, {});
    entries_.emplace_back();
    line_ends_.push_back(printer_.text().size());
    write_entries();
}

void AlertWriter::describe(const Queued& queued, WorkerQueues& queues, LoggedAlert& logged) {
    logged.clear();
    describe_alert(queued.alert, fields_, logged);
    printer_.print_members(queued.body, logged.context);
    logged.set("capture", queued.capture);
    logged.set("sensor", sensor_);
    if (fields_[AlertField("id").index])
        logged.set("id", fmt::format("{}-{}", run_id_, ++described_));
    if (!fields_[AlertField("ruleset").index]) return;
    if (queues.hashed.lock() != queued.rules) {
        queues.hashed = queued.rules;
        queues.hash = hash_of(*queued.rules);
    }
    logged.set("ruleset", queues.hash);
}

}  // namespace fyke
