#include "daemon/devices/driver.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "daemon/devices/device.h"

namespace fyke {
namespace {

class DeviceScanner final : public Scanner {
public:
    explicit DeviceScanner(Device& device)
        : device_(device),
          counters_(*device.options.counters),
          software_(device.software->open()),
          connection_(device.pool.take()) {}

    ~DeviceScanner() override {
        if (connection_ && batches_.empty()) device_.pool.give_back(std::move(*connection_));
    }

    void submit(std::span<const Job> jobs) override {
        Batch& batch = batches_.emplace_back(Batch{jobs});
        if (!spare_packets_.empty()) {
            batch.packet = std::move(spare_packets_.back());
            spare_packets_.pop_back();
        }
        device_.codec.pack(jobs, batch.packet);
        drop_spoilt_connection();
        if (!connection_) connection_ = device_.pool.take();
        if (!connection_ || batch.packet.jobs.empty()) return;
        batch.place = connection_->transport->is_displaced() ? Place::displaced : Place::circuit;
        if (batch.place == Place::circuit) device_.send(*connection_, device_.codec, batch.packet);
    }

    bool collect(std::vector<Hit>& hits, Wait wait) override {
        Batch& batch = batches_.front();
        drop_spoilt_connection();
        if (batch.place == Place::circuit) {
            const std::size_t first = hits.size();
            const auto answered = receive(batch, hits, wait);
            if (answered && !*answered) return false;
            if (!answered) {
                hits.resize(first);
                give_up(batch, answered.error());
            }
        }
        finish_in_software(batch, hits);
        spare_packets_.push_back(std::move(batch.packet));
        batches_.pop_front();
        return true;
    }

private:
    enum class Place { nowhere, displaced, circuit };

    struct Batch {
        std::span<const Job> jobs;
        JobPacket packet{};
        Place place = Place::nowhere;
    };

    void give_up(Batch& batch, const DeviceFault& fault) {
        batch.place = Place::displaced;
        if (fault.is_displaced) return;
        batch.place = Place::nowhere;
        connection_->transport->abandon(fault);
        device_.pool.report(fault, connection_->era);
        drop_spoilt_connection();
    }

    void drop_spoilt_connection() {
        if (!connection_ || device_.pool.is_sound(*connection_)) return;
        connection_.reset();
        for (Batch& batch : batches_) batch.place = Place::nowhere;
    }

    DeviceResult<bool> receive(const Batch& batch, std::vector<Hit>& hits, Wait wait) {
        const auto records = connection_->transport->receive(wait);
        if (!records) return fail(records.error());
        if (records->empty()) return false;
        notes_.overflowed.clear();
        notes_.regex_jobs = {};
        const std::size_t first = hits.size();
        auto is_right = device_.codec.decode(batch.packet, *records, hits, notes_);
        device_.codec.add_empty_matches(batch.jobs, hits);
        if (is_right) is_right = audit(batch.packet, first, hits);
        if (!is_right) return fail(DeviceFault{is_right.error()});

        return connection_->transport->read(Register::busy_clocks).map([&](std::uint32_t clocks) {
            counters_.busy_clocks += clocks - std::exchange(connection_->busy_clocks, clocks);
            counters_.bytes += batch.packet.bytes;
            counters_.add(notes_.regex_jobs);
            return true;
        });
    }

    Result<void> audit(const JobPacket& packet, std::size_t first_hit, std::vector<Hit>& hits) {
        const std::size_t period = device_.options.audit;
        if (period == 0) return {};
        std::size_t& unaudited = connection_->unaudited;
        for (std::size_t at = period - 1 - unaudited; at < packet.jobs.size(); at += period) {
            if (std::ranges::count(notes_.overflowed, packet.jobs[at]) > 0) continue;
            auto agreed =
                device_.auditor.check(*packet.jobs[at], device_.codec.is_gated(), hits, first_hit);
            if (!agreed) return agreed;
            ++counters_.audited;
        }
        unaudited = (unaudited + packet.jobs.size()) % period;
        return {};
    }

    void finish_in_software(const Batch& batch, std::vector<Hit>& hits) {
        const JobPacket& packet = batch.packet;
        counters_.jobs += packet.jobs.size() + packet.too_long.size();
        redo(packet.too_long, counters_.too_long, hits);
        if (batch.place == Place::circuit)
            return redo(notes_.overflowed, counters_.overflowed, hits);
        device_.codec.add_empty_matches(batch.jobs, hits);
        redo(packet.jobs,
             batch.place == Place::displaced ? counters_.reloading : counters_.unanswered, hits);
    }

    void redo(std::span<const Job* const> jobs, DeviceCounters::Counter& cause,
              std::vector<Hit>& hits) {
        if (jobs.empty()) return;
        cause += jobs.size();
        redone_.clear();
        for (const Job* job : jobs) redone_.push_back(*job);
        software_->submit(redone_);
        software_->collect(hits, Wait::yes);
    }

    Device& device_;
    DeviceCounters& counters_;
    std::unique_ptr<Scanner> software_;
    std::optional<Connection> connection_;
    std::deque<Batch> batches_;
    std::vector<JobPacket> spare_packets_;  // Kept for their memory.
    PacketNotes notes_;                     // Of the latest answer.
    std::vector<Job> redone_;
};

class DeviceMatcher final : public Matcher {
public:
    explicit DeviceMatcher(std::unique_ptr<Device> device)
        : device_(std::move(device)), placements_(device_->design.circuit.placements) {
        // Any job may be redone, so a pattern is only as exact as the lesser of the two finds it.
        const auto software = device_->software->placements();
        for (PatternId id = 0; id < placements_.size(); ++id)
            if (software[id].fidelity > placements_[id].fidelity) placements_[id] = software[id];
    }

    std::span<const Placement> placements() const override { return placements_; }

    std::span<const Placement> own_placements() const override {
        return device_->design.circuit.placements;
    }

    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<DeviceScanner>(*device_);
    }

private:
    std::unique_ptr<Device> device_;
    std::vector<Placement> placements_;
};

}  // namespace

Result<std::unique_ptr<Matcher>> device_matcher(const PatternSet& set, Design design,
                                                OpenTransport open, DriverOptions options) {
    auto device = make_device(set, std::move(design), std::move(open), std::move(options));
    if (!device) return fail(device.error());
    if (const auto filled = (*device)->pool.fill(); !filled) {
        if ((*device)->options.needs_circuit)
            return fail("the circuit cannot be used: " + filled.error().cause);
        (*device)->pool.report(filled.error(), 0);
    }
    return std::make_unique<DeviceMatcher>(std::move(*device));
}

}  // namespace fyke
