#include "daemon/log/writer.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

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
constexpr std::size_t most_waiting_frames = 1024;
constexpr std::size_t evidence_per_slot =
    8192;  // On average, so that long frames fill a queue sooner.

std::string host_name() {
    std::array<char, 256> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

std::size_t evidence_size(const Record& alert) {
    if (!alert.evidence) return 0;
    std::size_t size = alert.evidence->store.size();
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
      sensor_(settings.sensor.empty() ? host_name() : settings.sensor),
      most_evidence_bytes_(settings.queue * evidence_per_slot),
      when_full_(when_full),
      batch_(alerts_per_write),
      run_id_(fmt::format("{:08x}{:08x}", arc4random(), arc4random())) {
    catch_control_signals();
    while (queues_.size() < workers) queues_.emplace_back(settings.queue, most_waiting_frames);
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

void AlertWriter::push(std::size_t worker, std::span<const Record> alerts, std::string_view capture,
                       const std::shared_ptr<const RuleSet>& rules) {
    if (!thread_.joinable() || outputs_.empty()) return;
    WorkerQueues& queues = queues_[worker];
    for (const Record& alert : alerts) {
        const std::size_t size = evidence_size(alert);
        queues.evidence_bytes += size;
        if (enqueue([&] {
                return queues.evidence_bytes - size <= most_evidence_bytes_ &&
                       queues.alerts.push({alert, capture, rules});
            }))
            continue;
        queues.evidence_bytes -= size;
        ++not_queued_;
    }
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

std::uint64_t AlertWriter::finish() {
    if (thread_.joinable()) {
        {
            const std::lock_guard lock(mutex_);
            is_finishing_ = true;
        }
        wake_.notify_one();
        thread_.join();
        for (const auto& output : outputs_) {
            output->finish();
            if (outputs_.size() > 1 && output->lost() > 0)
                log_warning(fmt::format("{} lacks {} alerts", output->name(),
                                        not_queued_ + output->lost()));
        }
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

bool AlertWriter::write_batch(WorkerQueues& queues) {
    std::size_t count = 0;
    for (Queued queued; count < batch_.size() && queues.alerts.pop(queued); queued = {}) {
        describe(queued, queues, batch_[count++]);
        queues.evidence_bytes -= evidence_size(queued.alert);
    }
    if (count == 0) return false;
    for (const auto& output : outputs_) output->write(std::span(batch_).first(count), when_full_);
    return true;
}

void AlertWriter::describe(const Queued& queued, WorkerQueues& queues, LoggedAlert& logged) {
    logged.clear();
    describe_alert(queued.alert, fields_, logged);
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
